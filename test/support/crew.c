#include "crew.h"

#include "tap.h"

#include <time.h>

static void *run_member(void *data)
{
    const struct crew_member *member = data;
    member->work(member->index);
    return NULL;
}

void crew_start(struct crew *crew, size_t count, void (*work)(size_t index))
{
    CHECK(count <= CREW_MAX_THREADS);
    crew->count = count;
    for (size_t i = 0; i < count; i++) {
        struct crew_member *member = &crew->members[i];
        *member = (struct crew_member){.work = work, .index = i};
        CHECK(pthread_create(&member->thread, NULL, run_member, member) == 0);
    }
}

void crew_join(struct crew *crew)
{
    for (size_t i = 0; i < crew->count; i++)
        CHECK(pthread_join(crew->members[i].thread, NULL) == 0);
}

void crew_run(size_t count, void (*work)(size_t index))
{
    struct crew crew;
    crew_start(&crew, count, work);
    crew_join(&crew);
}

void stage_advance(struct stage *stage)
{
    __atomic_add_fetch(&stage->reached, 1, __ATOMIC_SEQ_CST);
}

bool stage_has_reached(const struct stage *stage, unsigned count)
{
    return __atomic_load_n(&stage->reached, __ATOMIC_SEQ_CST) >= count;
}

void stage_await(const struct stage *stage, unsigned count)
{
    while (!stage_has_reached(stage, count))
        crew_nap();
}

void crew_disturb(struct stage *stage, void (*holder)(size_t index), void (*disturb)(void))
{
    struct crew crew;
    crew_start(&crew, 1, holder);
    stage_await(stage, 1);
    disturb();
    stage_advance(stage);
    crew_join(&crew);
}

void stage_await_disturbance(struct stage *stage)
{
    stage_advance(stage);
    stage_await(stage, 2);
}

void crew_nap(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
}
