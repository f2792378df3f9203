/*
 * The threads that help to collect. They are guests in the program: they block every signal, are
 * never attached, and end with the last attached thread. A fork leaves them behind, and new ones
 * are made if they are wanted again. Nothing depends on there being any.
 *
 * There is one job at a time. Helpers join it as they wake, so one that is slow to do so holds
 * nobody up. All calls need the world's lock, unless they say otherwise.
 */
#ifndef TRAP_HELPERS_H
#define TRAP_HELPERS_H

#include "trap/base.h"

enum { MAX_HELPERS = 63 };

/* Without the lock, and on an attached thread outside any signal handler. Tries to bring their
 * number up to `wanted`, unless that has been tried before. */
bool helpers_would_start(size_t wanted);
void helpers_start(size_t wanted);

/* No more than so many take part from now on. */
void helpers_limit(size_t count);

/* How many there are, and may join a job. */
size_t helpers_count(void);

/* A job in a pause comes before a chore, and one beside the program after. */
enum helpers_urgency { HELPERS_IN_PAUSE, HELPERS_IN_BACKGROUND };

/* Each of the first `count` helpers that joins calls `work` with its own number, from 1 up. It may
 * join more than once. */
void helpers_open(void (*work)(size_t number, void *data), size_t count, void *data,
                  enum helpers_urgency urgency);

/* Has some helper call `step` until it returns false. That is outside any job, so no pause waits
 * for it. There is one kind of chore. */
void helpers_post_chore(bool (*step)(void));

/* Lets no more join, and waits for those that have to return. */
void helpers_close(void);

/* For `work`: true once it should return. */
bool helpers_are_recalled(void);

/* Waits for them all to end. The caller must have cancellation disabled. */
void helpers_dismiss(void);
void helpers_after_fork(void);

#endif
