#include "trace/marker.h"

#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/marks.h"
#include "heap/old.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "trace/ambiguous_words.h"
#include "trace/claim.h"
#include "trace/marker_worker.h"
#include "trace/work.h"

#include <string.h>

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

bool marker_begin(struct tracer *tracer)
{
    marker.tracer = tracer;
    const size_t room = smaller(arena.bytes / HEAP_PER_WORK_BYTE + MIN_WORK_BYTES,
                                excess(smaller(commit.limit, arena.reserved_bytes), commit.bytes) /
                                    SPARE_PER_WORK_BYTE);
    prepare_workers(1);
    return own() != NULL && backing_open_marks() && sharing_start(&marker.sharing, larger(room, 1));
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
    marker.partner = marker.listener = NULL;
    marker.has_lost_work = false;
    marker.served_count = 0;
}

static bool add_slot(struct slot *slot, void *unused)
{
    (void)unused;
    worker_push(own(), (uintptr_t)slot);
    return true;
}

/* It neither moves nor is freed before the marking ends, so its slots can wait like any others. */
static void reach_young(struct object *object)
{
    if (object == NULL || !header_has(*own_header(object), HEADER_UNREACHED))
        return;
    own_header(object)->bits &= ~HEADER_UNREACHED;
    if (marker.listener != NULL && marker.listener->reports_claims)
        marker.listener->hooks.claimed(marker.listener, object, object);
    if (header_is_weak(*own_header(object)))
        worker_set_aside(own(), ASIDE_WEAK, address_of(object));
    else
        object_each_slot(object, *own_header(object), EVERYWHERE, add_slot, NULL);
}

void marker_add_word(uintptr_t word)
{
    if (is_young(word))
        reach_young(young_find((word & ADDRESS_MASK) - 1));
    else
        worker_reach(own(), word);
}

void marker_add_store(uintptr_t address)
{
    const bool is_header = block_has_headers(block_of(address)) &&
                           looks_like_header(*(const uintptr_t *)address) &&
                           old_find(address) == object_at(address + HEADER_BYTES);
    worker_push(own(), is_header ? address + HEADER_BYTES + WORK_RESCAN : address);
}

/* Leaves all that it has for others to find. */
static void hand_over(struct worker *worker)
{
    worker_shelve(worker, (size_t)(worker->top - worker->stack));
    for (size_t aside = 0; aside < ASIDES; aside++)
        worker_flush_aside(worker, aside);
}

static void share(struct worker *worker)
{
    if (sharing_is_wanted(&marker.sharing, worker->number) && worker->top > worker->stack + 1)
        worker_shelve(worker, smaller((size_t)(worker->top - worker->stack) / 2, CHUNK_WORDS));
}

void marker_share(void)
{
    share(own());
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
    hand_over(own());
    if (sharing_has_work(&marker.sharing))
        call_helpers(false);
}

static bool has_aside(enum aside aside)
{
    return own()->aside_counts[aside] != 0 ||
           __atomic_load_n(&marker.asides[aside].first, __ATOMIC_RELAXED) != NULL;
}

/* The weak objects of a cycle wait for its end. ASIDES if there is nothing to serve. */
static enum aside next_aside(void)
{
    const bool weak_ones_wait = marker.partner == NULL && marker.listener == NULL;
    for (enum aside aside = 0; aside < (weak_ones_wait ? ASIDE_WEAK : ASIDES); aside++)
        if (has_aside(aside))
            return aside;
    return ASIDES;
}

static void serve_for_partner(enum aside aside, uintptr_t word)
{
    if (aside == ASIDE_FOREIGN_SLOTS)
        tracer_add((struct slot *)word, marker.partner);
    else if (aside == ASIDE_FOREIGN_WORDS)
        ambiguous_trace_words(marker.partner,
                              (struct range){(uintptr_t)&word, (uintptr_t)(&word + 1)});
    else
        tracer_add_object(marker.partner, object_at(word), *own_header(object_at(word)),
                          EVERYWHERE);
}

static void remember_if_young(const struct slot *slot)
{
    if (is_young(slot->word) && arena_holds((uintptr_t)slot))
        remembered_add((uintptr_t)slot);
}

/* If its layout is hidden it may not be zeroed yet, and what it holds is among the roots. */
static void report_weak(struct weak *weak)
{
    if (!header_is_weak(*own_header((struct object *)weak)))
        return;
    marker.listener->hooks.found_weak(marker.listener, weak);
    while (marker.listener->top != marker.listener->stack)
        marker_add_word((*--marker.listener->top)->word);
    remember_if_young(&weak->key);
    remember_if_young(&weak->value);
}

static bool short_circuit(struct slot *slot, void *unused)
{
    (void)unused;
    claim_short_circuit(marker.tracer, slot);
    return true;
}

/* The word may have stopped being a pointer since it was seen, so its object is asked again before
 * it is changed. */
static void serve_slot(const struct slot *slot)
{
    const struct object *holder = is_young(slot->word) ? NULL : old_find((uintptr_t)slot);
    if (holder != NULL)
        object_each_slot(holder, old_header(holder),
                         (struct range){(uintptr_t)slot, (uintptr_t)(slot + 1)}, short_circuit,
                         NULL);
    remember_if_young(slot);
    marker_add_word(slot->word);
}

static void serve(enum aside aside, uintptr_t word)
{
    if (aside == ASIDE_TRACED)
        worker_scan_traced(own(), object_at(word));
    else if (marker.partner != NULL)
        serve_for_partner(aside, word);
    else if (aside == ASIDE_WEAK)
        report_weak((struct weak *)word);
    else
        serve_slot((struct slot *)word);
}

/* Deals with up to a chunk of what has been set aside. False if there is none. */
static bool serve_some(void)
{
    const enum aside aside = next_aside();
    if (aside == ASIDES)
        return false;
    uintptr_t words[CHUNK_WORDS];
    size_t count = own()->aside_counts[aside];
    memcpy(words, own()->asides[aside], count * WORD_BYTES);
    own()->aside_counts[aside] = 0;
    if (count == 0)
        count = sharing_take_back(&marker.sharing, &marker.asides[aside], words);
    for (size_t i = 0; i < count; i++)
        serve(aside, words[i]);
    marker.served_count += count;
    if (marker.partner != NULL)
        tracer_finish(marker.partner);
    share(own());
    return true;
}

static bool is_late(void)
{
    return own()->marked_bytes >= own_limit.marked_bytes ||
           (own_limit.deadline != UINT64_MAX && clock_ns() >= own_limit.deadline);
}

static bool is_needed(void)
{
    return next_aside() != ASIDES;
}

static bool is_late_or_needed(void)
{
    return is_needed() || is_late();
}

static bool has_work(void)
{
    return own()->top != own()->stack || sharing_has_work(&marker.sharing) || is_needed();
}

static void work_beside_helpers(void)
{
    sharing_enter(&marker.sharing);
    do {
        const bool has_served = serve_some();
        if (!drain(own(), is_late_or_needed) || has_served || is_needed() ||
            sharing_wait(&marker.sharing, is_late_or_needed, false))
            continue;
        if (!is_needed())
            return;
        sharing_enter(&marker.sharing);
    } while (!is_late());
    sharing_leave(&marker.sharing);
}

static void finish_alone(void)
{
    while (has_work())
        if (!serve_some())
            drain(own(), is_needed);
}

static bool redo_slot(struct slot *slot, void *unused)
{
    (void)unused;
    worker_push(own(), (uintptr_t)slot);
    finish_alone();
    return true;
}

static void redo_object(const struct object *object)
{
    const struct header header =
        is_young(address_of(object)) ? *own_header(object) : old_header(object);
    const struct range fields = object_range(object, header);
    if (header_is_weak(header))
        worker_set_aside(own(), ASIDE_WEAK, address_of(object));
    else if (!header_is_ambiguous(header))
        object_each_slot(object, header, EVERYWHERE, redo_slot, NULL);
    for (uintptr_t at = fields.start; header_is_ambiguous(header) && at < fields.end;
         at += WORD_BYTES) {
        worker_scan_words(own(), (struct range){at, at + WORD_BYTES});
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
    own_limit.marked_bytes = own()->marked_bytes + smaller(bytes, SIZE_MAX / 2);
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
    return own()->marked_bytes + marked_by_helpers();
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
    return has_aside(ASIDE_TRACED) || !sharing_has_work(&marker.sharing);
}
