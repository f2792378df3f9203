#include "trace/marker.h"

#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/marks.h"
#include "heap/old.h"
#include "heap/young.h"
#include "trace/marker_worker.h"

enum { STEPS_PER_CLOCK = 16 };

/* What has been set aside is out of the cache by its turn, and costs as much as marking this. */
enum { SERVING_COST_BYTES = 64 };

/* Room for slots that wait, as a share of the heap. Few heaps come near it. */
enum { HEAP_PER_WORK_BYTE = 2, SPARE_PER_WORK_BYTE = 8 };
#define MIN_WORK_BYTES (4 * MIB)

struct marker marker NOT_A_ROOT;

/* When the thread that holds the lock has to stop. */
static struct {
    uint64_t deadline;
    size_t marked_bytes;
    size_t marked_before;
    size_t stores; /* added since it last worked */
    size_t steps;  /* that it has to take, if it marks nothing */
} own_limit;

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

bool marker_begin(struct tracer *tracer)
{
    marker.tracer = tracer;
    const size_t room = smaller(arena.bytes / HEAP_PER_WORK_BYTE + MIN_WORK_BYTES,
                                excess(smaller(commit.limit, arena.reserved_bytes), commit.bytes) /
                                    SPARE_PER_WORK_BYTE);
    prepare_workers(1);
    return worker_own() != NULL && backing_open_marks() &&
           sharing_start(&marker.sharing, larger(room, 1));
}

void marker_end(void)
{
    sharing_reset(&marker.sharing);
    for (size_t aside = 0; aside < ASIDES; aside++) {
        marker.asides[aside].first = NULL;
        worker_own()->aside_counts[aside] = 0;
    }
    for (size_t i = 0; i < MAX_WORKERS && marker.workers[i] != NULL; i++)
        marker.workers[i]->marked_bytes = 0;
    worker_own()->top = worker_own()->stack;
    marker.partner = marker.listener = NULL;
    marker.has_lost_work = false;
    marker.served_count = 0;
}

void marker_add_store(uintptr_t address)
{
    const bool is_header = block_has_headers(block_of(address)) &&
                           looks_like_header(*(const uintptr_t *)address) &&
                           old_find(address) == object_at(address + HEADER_BYTES);
    own_limit.stores++;
    worker_push(worker_own(), is_header ? address + HEADER_BYTES + WORK_RESCAN : address);
}

/* Leaves all that it has for others to find. */
static void hand_over(struct worker *worker)
{
    worker_shelve(worker, (size_t)(worker->top - worker->stack));
    for (size_t aside = 0; aside < ASIDES; aside++)
        worker_flush_aside(worker, (enum aside)aside);
}

static void share(struct worker *worker)
{
    if (sharing_is_wanted(&marker.sharing, worker->number) && worker->top > worker->stack + 1)
        worker_shelve(worker, smaller((size_t)(worker->top - worker->stack) / 2, CHUNK_WORDS));
}

void marker_share(void)
{
    share(worker_own());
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
        share(worker);
        if (worker->number == 0)
            own_limit.steps = excess(own_limit.steps, 1);
        if ((worker->number != 0 || steps % STEPS_PER_CLOCK == 0) && gives_up())
            return false;
    }
}

/* In a pause, what has been set aside may lead to more, so a helper stays until it is recalled. */
static void help(size_t number, void *unused)
{
    (void)unused;
    struct worker *worker = marker.workers[number];
    sharing_enter(&marker.sharing);
    for (;;) {
        const size_t before = worker->marked_bytes;
        const bool has_run_out = drain(worker, helpers_are_recalled);
        if (!marker.is_paused)
            __atomic_add_fetch(&marker.concurrent_bytes, worker->marked_bytes - before,
                               __ATOMIC_RELAXED);
        hand_over(worker);
        if (!has_run_out)
            sharing_leave(&marker.sharing);
        if (!has_run_out || !sharing_wait(&marker.sharing, helpers_are_recalled, marker.is_paused))
            return;
    }
}

static void call_helpers(bool is_paused)
{
    const size_t count = marker.listener == NULL ? prepare_workers(helpers_count() + 1) : 0;
    marker.is_paused = is_paused;
    if (count != 0)
        helpers_open(help, count, NULL, is_paused ? HELPERS_IN_PAUSE : HELPERS_IN_BACKGROUND);
}

bool marker_begin_beside(struct tracer *partner)
{
    if (!marker_begin(partner))
        return false;
    marker.partner = partner;
    call_helpers(true);
    return true;
}

void marker_release_helpers(void)
{
    hand_over(worker_own());
    if (sharing_has_work(&marker.sharing))
        call_helpers(false);
}

static bool is_past_limit(void)
{
    return worker_own()->marked_bytes >= own_limit.marked_bytes ||
           (own_limit.deadline != UINT64_MAX && clock_ns() >= own_limit.deadline);
}

/* Each minor collection adds again the slots that point at pinned objects. A step that did less
 * than that, and marked nothing, would bring the end no nearer. */
static bool is_late(void)
{
    return (own_limit.steps == 0 || worker_own()->marked_bytes != own_limit.marked_before) &&
           is_past_limit();
}

static bool is_past_limit_or_needed(void)
{
    return asides_wait() || is_past_limit();
}

static bool is_late_or_needed(void)
{
    return asides_wait() || is_late();
}

static bool has_work(void)
{
    return worker_own()->top != worker_own()->stack || sharing_has_work(&marker.sharing) ||
           asides_wait();
}

static void work_beside_helpers(void)
{
    sharing_enter(&marker.sharing);
    do {
        const bool has_served = asides_serve_some();
        if (!drain(worker_own(), is_late_or_needed) || has_served || asides_wait() ||
            sharing_wait(&marker.sharing, is_past_limit_or_needed, false))
            continue;
        if (!asides_wait())
            return;
        sharing_enter(&marker.sharing);
    } while (!is_late());
    sharing_leave(&marker.sharing);
}

static void finish_alone(void)
{
    while (has_work())
        if (!asides_serve_some())
            drain(worker_own(), asides_wait);
}

static bool redo_slot(struct slot *slot, void *unused)
{
    (void)unused;
    worker_push(worker_own(), (uintptr_t)slot);
    finish_alone();
    return true;
}

static void redo_object(const struct object *object)
{
    const struct header header =
        is_young(address_of(object)) ? *own_header(object) : old_header(object);
    const struct range fields = object_range(object, header);
    if (header_is_weak(header))
        worker_set_aside(worker_own(), ASIDE_WEAK, address_of(object));
    else if (!header_is_ambiguous(header))
        object_each_slot(object, header, EVERYWHERE, redo_slot, NULL);
    for (uintptr_t at = fields.start; header_is_ambiguous(header) && at < fields.end;
         at += WORD_BYTES) {
        worker_scan_words(worker_own(), (struct range){at, at + WORD_BYTES});
        finish_alone();
    }
    finish_alone();
}

static void redo_if_reached(struct object *object, void *unused)
{
    (void)unused;
    if (marker.partner == NULL && !header_has(*own_header(object), HEADER_UNREACHED))
        redo_object(object);
}

/* All the work that was lost came from marked objects, so those are scanned again, a slot at a
 * time. A pass can lose work only by marking more, so the passes end. */
static void recover(void)
{
    while (marker.has_lost_work) {
        marker.has_lost_work = false;
        marks_each(redo_object);
        FOR_EACH_SEGMENT (segment)
            young_each_survivor(segment, redo_if_reached, NULL);
    }
}

bool marker_work(uint64_t deadline, size_t bytes)
{
    own_limit.deadline = deadline;
    own_limit.marked_before = worker_own()->marked_bytes;
    own_limit.steps = own_limit.stores + STEPS_PER_CLOCK;
    own_limit.stores = 0;
    own_limit.marked_bytes = worker_own()->marked_bytes + smaller(bytes, SIZE_MAX / 2);
    for (bool is_open = marker.partner != NULL; is_open || has_work(); is_open = false) {
        if (!is_open)
            call_helpers(true);
        work_beside_helpers();
        helpers_close();
        if (is_late() && has_work())
            return false;
    }
    /* Weak objects that wait take up room, so a cycle leaves this until it may serve them. */
    if (marker.partner != NULL || marker.listener != NULL)
        recover();
    return true;
}

bool marker_has_lost_work(void)
{
    return marker.has_lost_work;
}

static size_t marked_by_helpers(void)
{
    size_t bytes = 0;
    for (size_t i = 1; i < MAX_WORKERS && marker.workers[i] != NULL; i++)
        bytes += marker.workers[i]->marked_bytes;
    return bytes;
}

size_t marker_marked_bytes(void)
{
    return worker_own()->marked_bytes + marked_by_helpers();
}

size_t marker_helped_bytes(void)
{
    return excess(marked_by_helpers(), marker.served_count * SERVING_COST_BYTES);
}

uint64_t marker_concurrent_bytes(void)
{
    return __atomic_load_n(&marker.concurrent_bytes, __ATOMIC_RELAXED);
}

void marker_report_to(struct tracer *tracer)
{
    marker.listener = tracer;
}

bool marker_waits_for_pause(void)
{
    return asides_include(ASIDE_TRACED) || !sharing_has_work(&marker.sharing);
}
