/* Starting threads and keeping them in step. Any failure ends the case. */
#ifndef TEST_CREW_H
#define TEST_CREW_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

enum { CREW_MAX_THREADS = 64 };

struct crew {
    size_t count;
    struct crew_member {
        pthread_t thread;
        void (*work)(size_t index);
        size_t index;
    } members[CREW_MAX_THREADS];
};

/* Runs work(0) to work(count - 1), each on a new thread. */
void crew_start(struct crew *crew, size_t count, void (*work)(size_t index));
void crew_join(struct crew *crew);
void crew_run(size_t count, void (*work)(size_t index));

/* A counter that only rises, which threads and signal handlers can wait on. */
struct stage {
    unsigned reached;
};

void stage_advance(struct stage *stage);
bool stage_has_reached(const struct stage *stage, unsigned count);
void stage_await(const struct stage *stage, unsigned count);

/* Runs `holder` on a new thread. Once that has advanced `stage` to 1, runs `disturb` on this one,
 * advances the stage to 2, and joins. */
void crew_disturb(struct stage *stage, void (*holder)(size_t index), void (*disturb)(void));

/* The holder's side of that, for one that has nothing else to do meanwhile. */
void stage_await_disturbance(struct stage *stage);

/* Gives other threads a turn. */
void crew_nap(void);

#endif
