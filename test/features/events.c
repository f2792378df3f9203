/* The callback that hears of collections. */
#include "regimes.h"

#include <time.h>

static uint64_t heard[BRINK_EVENT_STEP + 1];
static _Thread_local struct brink_event last;

static uint64_t now_ns(void)
{
    struct timespec time;
    CHECK(clock_gettime(CLOCK_MONOTONIC, &time) == 0);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static void note(const struct brink_event *event, void *data)
{
    CHECK(data == heard && event->kind <= BRINK_EVENT_STEP &&
          event->heap_bytes >= event->live_bytes);
    CHECK(event->start_ns >= last.start_ns + last.pause_ns);
    CHECK(event->start_ns + event->pause_ns <= now_ns());
    last = *event;
    __atomic_add_fetch(&heard[event->kind], 1, __ATOMIC_RELAXED);
}

static void events_make_sense(void)
{
    brink_on_collection(note, heard);
    const node *list = list_new(50000);
    regime_collect();
    brink_collect();
    CHECK(last.kind == BRINK_EVENT_MAJOR || last.kind == BRINK_EVENT_COMPACTION);
    CHECK(last.live_bytes >= 50000 * sizeof(node) && list_is_whole(list, 50000));
    CHECK(__atomic_load_n(&heard[BRINK_EVENT_MINOR], __ATOMIC_RELAXED) > 0);
    const uint64_t start = last.start_ns;
    brink_on_collection(NULL, NULL);
    brink_collect();
    CHECK(last.start_ns == start);
}

static void one_event_a_collection(void)
{
    brink_on_collection(note, heard);
    churn();
    force_compaction();
    brink_collect();
    const struct brink_stats stats = stats_now();
    CHECK(heard[BRINK_EVENT_MINOR] == stats.minor_collections);
    CHECK(heard[BRINK_EVENT_MAJOR] == stats.major_collections - stats.compactions);
    CHECK(heard[BRINK_EVENT_COMPACTION] == stats.compactions &&
          last.live_bytes == stats.live_bytes);
    CHECK((heard[BRINK_EVENT_STEP] > 0) == (stats.incremental_steps > 0));
}

static void use_the_heap(const struct brink_event *event, void *data)
{
    static _Thread_local bool is_inside;
    CHECK(!is_inside);
    is_inside = true;
    note(event, data);
    const node *list = list_new(300);
    brink_collect_young();
    CHECK(list_is_whole(list, 300));
    is_inside = false;
}

static void callback_is_ordinary_code(void)
{
    brink_on_collection(use_the_heap, heard);
    const node *list = list_new(100000);
    regime_collect();
    CHECK(list_is_whole(list, 100000) && last.start_ns != 0);
}

static brink_weak *watch;
BRINK_ROOT(watch);

static NOINLINE void watch_object_of_trap(void)
{
    node *newest;
    do
        newest = BRINK_NEW(node);
    while (heard[BRINK_EVENT_MINOR] == 0);
    brink_on_collection(NULL, NULL);
    watch = brink_weak_new(newest);
}

static void callback_holds_nothing(void)
{
    brink_on_collection(note, heard);
    watch_object_of_trap();
    make_garbage(KIB);
    clear_stack();
    brink_collect();
    CHECK(brink_weak_get(watch) == NULL);
}

int main(void)
{
    regimes_case("events come in order, until the callback is removed", events_make_sense);
    tap_case("each collection gives one event", "", one_event_a_collection);
    tap_case("each collection gives one event", "pause=200us", one_event_a_collection);
    regimes_case("the callback may allocate and collect", callback_is_ordinary_code);
    tap_case("the object whose allocation ran the callback can die", "", callback_holds_nothing);
    return tap_done();
}
