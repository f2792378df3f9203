/*
 * Starting and joining threads whose argument or result is a heap pointer, with no pin. Each call
 * takes and returns what its pthread namesake does. An argument or result may be any word: a
 * pointer into the middle of an object, or an integer.
 *
 * brink.h leaves this out, so as not to give every program the names of pthread.h and time.h.
 */
#ifndef BRINK_THREADS_H
#define BRINK_THREADS_H

#include "../brink.h"

#include <pthread.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* The new thread is attached before `fn` runs. */
int brink_thread_create(pthread_t *thread, const pthread_attr_t *attributes,
                        void *(*fn)(void *argument), void *argument);

/* The result of a thread that brink_thread_create started is held until this has returned it. */
int brink_thread_join(pthread_t thread, void **result);
void brink_thread_exit(void *result) __attribute__((__noreturn__));

/* pthread_detach. It has nothing to do with brink_thread_detach. */
int brink_thread_set_detached(pthread_t thread);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
