#include "trace/marker.h"

#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/old.h"
#include "heap/remembered.h"
#include "trace/marker_worker.h"

enum { STEPS_PER_CLOCK = 16 };

/* Room for slots that wait, as a share of the heap. Few heaps come near it. */
enum { HEAP_PER_WORK_BYTE = 2 };
#define MIN_WORK_BYTES (16 * MIB)

struct marker marker NOT_A_ROOT;

/* When the thread that holds the lock has to stop. */
static struct {
    uint64_t deadline;
    size_t marked_bytes;
} own_limit;

static struct worker *own(void)
{
    return marker.workers[0];
}

/* How many helpers can take part. */
static size_t prepare_workers(size_t count)
{
    size_t ready = 0;
    for (; ready < count; ready++) {
        struct worker **worker = &marker.workers[ready];
        if (*worker == NULL && (*worker = commit_map(sizeof **worker, sizeof **worker)) != NULL) {
            (*worker)->number = ready;
            (*worker)->top = (*worker)->stack;
        }
        if (*worker == NULL)
            break;
    }
    marker.sharing.worker_count = larger(marker.sharing.worker_count, ready);
    return excess(ready, 1);
}

bool marker_begin(bool program_runs)
{
    prepare_workers(1);
    marker.program_runs = program_runs;
    return own() != NULL && backing_open_marks() &&
           sharing_start(&marker.sharing, larger(arena.bytes / HEAP_PER_WORK_BYTE, MIN_WORK_BYTES));
}

void marker_end(void)
{
    sharing_reset(&marker.sharing);
    for (size_t aside = 0; aside < ASIDES; aside++) {
        marker.asides[aside].first = NULL;
        own()->aside_counts[aside] = 0;
    }
    for (size_t i = 0; i < MAX_WORKERS && marker.workers[i] != NULL; i++)
        marker.workers[i]->marked_bytes = 0;
    own()->top = own()->stack;
    marker.listener = NULL;
    marker.has_failed = false;
}

bool marker_has_failed(void)
{
    return marker.has_failed;
}

void marker_add_word(uintptr_t word)
{
    worker_reach(own(), word);
}

void marker_add_store(uintptr_t address)
{
    const bool is_header = block_has_headers(block_of(address)) &&
                           looks_like_header(*(const uintptr_t *)address) &&
                           old_find(address) == object_at(address + HEADER_BYTES);
    worker_push(own(), is_header ? address + HEADER_BYTES + WORK_RESCAN : address + WORK_STORE);
}

/* Leaves all that it has for others to find. */
static void hand_over(struct worker *worker)
{
    worker_shelve(worker, (size_t)(worker->top - worker->stack));
    for (size_t aside = 0; aside < ASIDES; aside++)
        worker_flush_aside(worker, aside);
}

/* False if it stopped because `gives_up` said so. */
static bool drain(struct worker *worker, bool (*gives_up)(void))
{
    for (size_t steps = 1;; steps++) {
        if (worker->top == worker->stack)
            worker->top += sharing_take(&marker.sharing, worker->number, worker->stack);
        if (worker->top == worker->stack)
            return true;
        worker_step(worker);
        if (sharing_is_wanted(&marker.sharing, worker->number) && worker->top > worker->stack + 1)
            worker_shelve(worker, smaller((size_t)(worker->top - worker->stack) / 2, CHUNK_WORDS));
        if ((worker->number != 0 || steps % STEPS_PER_CLOCK == 0) && gives_up())
            return false;
    }
}

static void help(size_t number, void *unused)
{
    (void)unused;
    struct worker *worker = marker.workers[number];
    sharing_enter(&marker.sharing);
    for (;;) {
        const bool has_run_out = drain(worker, helpers_are_recalled);
        hand_over(worker);
        if (!has_run_out)
            sharing_leave(&marker.sharing);
        if (!has_run_out || !sharing_wait(&marker.sharing, helpers_are_recalled))
            return;
    }
}

static void call_helpers(void)
{
    const size_t count = marker.listener == NULL ? prepare_workers(helpers_count() + 1) : 0;
    if (count != 0)
        helpers_open(help, count, NULL);
}

void marker_release_helpers(void)
{
    hand_over(own());
    if (sharing_has_work(&marker.sharing))
        call_helpers();
}

static bool has_aside(enum aside aside)
{
    return own()->aside_counts[aside] != 0 ||
           __atomic_load_n(&marker.asides[aside].first, __ATOMIC_RELAXED) != NULL;
}

/* Passes on up to a chunk of what has been set aside. */
static void take_aside(enum aside aside, void (*visit)(uintptr_t word))
{
    uintptr_t words[CHUNK_WORDS];
    worker_flush_aside(own(), aside);
    for (size_t count = sharing_take_back(&marker.sharing, &marker.asides[aside], words);
         count != 0;)
        visit(words[--count]);
}

static void scan_traced(uintptr_t object)
{
    worker_scan_traced(own(), object_at(object));
}

static void report_weak(uintptr_t object)
{
    marker.listener->hooks.found_weak(marker.listener, (struct weak *)object);
    while (marker.listener->top != marker.listener->stack)
        marker_add_word((*--marker.listener->top)->word);
    if (is_young(((struct weak *)object)->key.word))
        worker_push(own(), object + offsetof(struct weak, key));
    if (is_young(((struct weak *)object)->value.word))
        worker_push(own(), object + offsetof(struct weak, value));
}

static void remember(uintptr_t slot)
{
    if (is_young(*(const uintptr_t *)slot) && arena_holds(slot))
        remembered_add(slot);
}

static bool is_late(void)
{
    return own()->marked_bytes >= own_limit.marked_bytes ||
           (own_limit.deadline != UINT64_MAX && clock_ns() >= own_limit.deadline);
}

static bool is_late_or_needed(void)
{
    return has_aside(ASIDE_TRACED) || is_late();
}

bool marker_has_work(void)
{
    return own()->top != own()->stack || sharing_has_work(&marker.sharing) ||
           has_aside(ASIDE_TRACED) || (marker.listener != NULL && has_aside(ASIDE_WEAK));
}

static void work_beside_helpers(void)
{
    while (drain(own(), is_late)) {
        if (has_aside(ASIDE_TRACED)) {
            take_aside(ASIDE_TRACED, scan_traced);
        } else if (marker.listener != NULL && has_aside(ASIDE_WEAK)) {
            take_aside(ASIDE_WEAK, report_weak);
        } else if (!sharing_wait(&marker.sharing, is_late_or_needed)) {
            if (!has_aside(ASIDE_TRACED) || is_late())
                return;
            sharing_enter(&marker.sharing);
        }
    }
    sharing_leave(&marker.sharing);
}

/* The caller counts as busy before any helper looks, or they would find nothing and leave. */
bool marker_work(uint64_t deadline, size_t bytes)
{
    own_limit.deadline = deadline;
    own_limit.marked_bytes = own()->marked_bytes + smaller(bytes, SIZE_MAX / 2);
    while (marker_has_work()) {
        sharing_enter(&marker.sharing);
        call_helpers();
        work_beside_helpers();
        helpers_close();
        if (is_late())
            break;
    }
    return !marker_has_work();
}

size_t marker_marked_bytes(void)
{
    size_t bytes = 0;
    for (size_t i = 0; i < MAX_WORKERS && marker.workers[i] != NULL; i++)
        bytes += marker.workers[i]->marked_bytes;
    return bytes;
}

void marker_remember_young(void)
{
    while (has_aside(ASIDE_YOUNG_SLOTS))
        take_aside(ASIDE_YOUNG_SLOTS, remember);
}

void marker_report_to(struct tracer *tracer)
{
    marker.listener = tracer;
}

bool marker_waits_for_pause(void)
{
    return has_aside(ASIDE_TRACED) || !marker_has_work();
}
