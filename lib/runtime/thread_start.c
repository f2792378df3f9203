/*
 * Starting and joining threads. The C library keeps a thread's argument and result where Brink
 * cannot see them, so each thread has a record with a copy. The copy is an ambiguous root: it may
 * be any word, and its object stays where it is, which keeps the C library's own copy right.
 *
 * The world's lock guards the records, so a fork never finds them half changed.
 */
#include "roots/ranges.h"
#include "runtime/enter.h"
#include "runtime/out_of_memory.h"
#include "runtime/start.h"
#include "trap/report.h"

#include <brink/threads.h>
#include <stdlib.h>
#include <unistd.h>

/* It lasts until nobody is using it and nobody can join its thread. */
struct record {
    void *volatile held; /* the argument until the thread has it, and in the end the result */
    void *(*function)(void *argument);
    struct record *next;
    struct record **link; /* what points at this one */
    pid_t process;
    pthread_t id;
    bool has_id;
    bool is_joinable;
    unsigned users; /* the creator until it knows the id, the thread until it ends, and a joiner */
};

static struct record *records;
static THREAD_LOCAL struct record *own_record;

/* This and the three that follow need the lock. */
static void drop_if_unused(struct record *record)
{
    if (record->users != 0 || record->is_joinable)
        return;
    *record->link = record->next;
    if (record->next != NULL)
        record->next->link = record->link;
    ranges_remove((uintptr_t)&record->held);
    free(record);
}

static struct record *find_joinable(pthread_t id)
{
    struct record *record = records;
    while (record != NULL &&
           !(record->has_id && record->is_joinable && pthread_equal(record->id, id)))
        record = record->next;
    return record;
}

static void forget_result(pthread_t id)
{
    struct record *record = find_joinable(id);
    if (record != NULL) {
        record->is_joinable = false;
        drop_if_unused(record);
    }
}

/* The creator and the thread both call this, as either may be the first to pass the id on. A record
 * that has the id already is of a thread that has gone, perhaps through plain pthread_join. */
static void note_id(struct record *record, pthread_t id)
{
    if (record->has_id)
        return;
    forget_result(id);
    record->id = id;
    record->has_id = true;
}

static void stop_using(void *data)
{
    struct record *record = data;
    if (record == NULL)
        return;
    runtime_lock();
    record->users--;
    drop_if_unused(record);
    runtime_unlock();
}

/* Of the parent's threads, only the one that forked is in the child. An earlier fork handler may
 * have started new ones. The bare lock lets a program fork inside brink_call_blocking. */
static void after_fork_in_child(void)
{
    const pid_t process = getpid();
    world_lock();
    for (struct record *record = records, *next; record != NULL; record = next) {
        next = record->next;
        if (record->process == process)
            continue;
        record->process = process;
        record->users = record == own_record;
        record->is_joinable &= record == own_record;
        drop_if_unused(record);
    }
    lock_drop(&world.lock);
}

/* This follows Brink's main handlers, so in the child it runs after they have dropped the lock. */
static void watch_forks(void)
{
    process_add_handlers();
    if (pthread_atfork(NULL, NULL, after_fork_in_child) != 0)
        fatal("out of memory: no room to register fork handlers");
}

/* Needs the lock, and may collect. */
static bool add_root(const struct record *record)
{
    const struct range word = {(uintptr_t)&record->held, (uintptr_t)(&record->held + 1)};
    for (struct effort effort = {0}; ranges_add(word) != 0;)
        if (!effort_make_room(&effort))
            return false;
    return true;
}

/* Needs the lock. NULL without memory. */
static struct record *record_new(void *(*function)(void *), void *argument, bool is_joinable)
{
    struct record *record = calloc(1, sizeof *record);
    if (record == NULL || !add_root(record)) {
        free(record);
        return NULL;
    }
    *record = (struct record){.function = function,
                              .next = records,
                              .link = &records,
                              .process = getpid(),
                              .is_joinable = is_joinable,
                              .users = 2};
    record->held = argument;
    if (records != NULL)
        records->link = &record->next;
    records = record;
    return record;
}

/* A cancellation that is pending waits for the program's function, as it would without Brink. */
static void *take_argument(struct record *record)
{
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    runtime_lock();
    note_id(record, pthread_self());
    runtime_unlock();
    while (brink_thread_attach() != 0)
        out_of_memory(0, 0);
    void *argument = record->held;
    record->held = NULL;
    pthread_setcancelstate(cancel_state, NULL);
    return argument;
}

/* However the thread ends: by returning, by exiting or by being cancelled. */
static void end_thread(void *record)
{
    own_record = NULL;
    stop_using(record);
}

static void *run_thread(void *data)
{
    struct record *record = data;
    void *volatile result; /* the clean-up macros may use setjmp */
    own_record = record;
    pthread_cleanup_push(end_thread, record);
    result = record->function(take_argument(record));
    record->held = result;
    pthread_cleanup_pop(1);
    return result;
}

static bool starts_joinable(const pthread_attr_t *attributes)
{
    int state = PTHREAD_CREATE_JOINABLE;
    if (attributes != NULL)
        pthread_attr_getdetachstate(attributes, &state);
    return state == PTHREAD_CREATE_JOINABLE;
}

static int start_thread(struct record *record, pthread_t *thread, const pthread_attr_t *attributes)
{
    const int error = pthread_create(thread, attributes, run_thread, record);
    runtime_lock();
    if (error != 0) {
        record->users--;
        record->is_joinable = false;
    } else if (!record->has_id) {
        /* Only now is it safe to read: a thread that has started may have freed `thread`. */
        note_id(record, *thread);
    }
    record->users--;
    drop_if_unused(record);
    runtime_unlock();
    return error;
}

int brink_thread_create(pthread_t *thread, const pthread_attr_t *attributes,
                        void *(*fn)(void *argument), void *argument)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (thread == NULL || fn == NULL)
        fatal("brink_thread_create was given NULL for the thread or the function");
    KEEP_ERRNO;
    if (!runtime_attach())
        return EAGAIN;
    pthread_once(&once, watch_forks);
    runtime_lock();
    struct record *record = record_new(fn, argument, starts_joinable(attributes));
    runtime_unlock();
    const int error = record != NULL ? start_thread(record, thread, attributes) : EAGAIN;
    /* Events are delivered last, so that a callback that does not return strands no record. */
    runtime_lock();
    runtime_leave();
    return error;
}

/* The record is found first, since after the join its id may be a new thread's. A joiner that is
 * cancelled leaves the thread joinable. */
static int join_thread(pthread_t thread, void **result)
{
    volatile int error; /* the clean-up macros may use setjmp */
    runtime_lock();
    struct record *const record = find_joinable(thread);
    if (record != NULL)
        record->users++;
    runtime_unlock();
    pthread_cleanup_push(stop_using, record);
    error = pthread_join(thread, result);
    if (error == 0 && record != NULL) {
        runtime_lock();
        record->is_joinable = false;
        runtime_unlock();
    }
    pthread_cleanup_pop(1);
    return error;
}

/* The caller is attached, so that its stack holds the result once the record has let go. */
int brink_thread_join(pthread_t thread, void **result)
{
    KEEP_ERRNO;
    if (result != NULL && mutator_self() == NULL) {
        runtime_enter();
        runtime_leave();
    }
    void *value = NULL;
    const int error = join_thread(thread, &value);
    if (error == 0 && result != NULL)
        BRINK_SET(*result, value);
    return error;
}

void brink_thread_exit(void *result)
{
    if (own_record != NULL)
        own_record->held = result;
    pthread_exit(result);
}

/* The id may be used again at once, but under the lock no record can take it. */
int brink_thread_set_detached(pthread_t thread)
{
    KEEP_ERRNO;
    runtime_lock();
    const int error = pthread_detach(thread);
    if (error == 0)
        forget_result(thread);
    runtime_unlock();
    return error;
}
