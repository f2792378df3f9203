#include "trace/parallel_minor.h"

#include "heap/commit.h"
#include "trace/push.h"
#include "trace/sharing.h"
#include "trace/work.h"

#include <string.h>

enum { STACK_SLOTS = 4096, SLOTS_PER_LOOK = 32, ROOT_BATCH = 64 };
enum left { LEFT_OBJECTS, LEFT_SLOTS, LEFT_KINDS };

struct promoter {
    size_t number;
    struct slot **top;
    struct destinations *destinations;
    size_t left_counts[LEFT_KINDS];
    uintptr_t left[LEFT_KINDS][CHUNK_WORDS];
    struct slot *stack[STACK_SLOTS];
    struct destinations own_destinations;
};

static struct {
    struct sharing sharing;
    struct shelf left[LEFT_KINDS];
    struct spin_lock refill_lock; /* for the arena, the holes and the census */
    struct promoter *promoters[MAX_WORKERS];
    size_t reserve; /* of room, for all the work that young objects can give */
} parallel NOT_A_ROOT;

static void require_room(bool had_room)
{
    REQUIRE(had_room, "the room for a minor collection's work was reckoned wrongly");
}

static void shelve(struct promoter *promoter, size_t count)
{
    for (size_t done = 0; done < count; done += CHUNK_WORDS)
        require_room(sharing_give(&parallel.sharing, promoter->number,
                                  (const uintptr_t *)promoter->stack + done,
                                  smaller(count - done, CHUNK_WORDS)));
    promoter->top -= count;
    memmove(promoter->stack, promoter->stack + count,
            (size_t)(promoter->top - promoter->stack) * WORD_BYTES);
}

static void flush(struct promoter *promoter, enum left kind)
{
    if (promoter->left_counts[kind] != 0)
        require_room(sharing_set_aside(&parallel.sharing, &parallel.left[kind],
                                       promoter->left[kind], promoter->left_counts[kind]));
    promoter->left_counts[kind] = 0;
}

static NOINLINE void leave(struct promoter *promoter, enum left kind, const void *address)
{
    promoter->left[kind][promoter->left_counts[kind]++] = (uintptr_t)address;
    if (promoter->left_counts[kind] == CHUNK_WORDS)
        flush(promoter, kind);
}

/* Where a copy can go. Nothing is taken until the swap has been won. */
struct room {
    struct stretch *stretch;
    uintptr_t object;
    bool has_header;
};

ALWAYS_INLINE struct room room_in(struct stretch *stretch, struct header header, bool has_header)
{
    const uintptr_t object =
        has_header ? cell_align(stretch->next, header) + HEADER_BYTES : stretch->next;
    const bool fits = object + header_cell_bytes(header) - HEADER_BYTES <= stretch->limit;
    return (struct room){fits ? stretch : NULL, object, has_header};
}

ALWAYS_INLINE struct stretch *headed_stretch(struct destinations *destinations,
                                             struct header header)
{
    return header_cell_bytes(header) >= LARGER_CELL_BYTES ? &destinations->larger
                                                          : &destinations->small;
}

static NOINLINE struct room refill(struct destinations *destinations, struct header header)
{
    struct room room = {NULL, 0, false};
    spin_lock_take(&parallel.refill_lock);
    if (!header_has(header, HEADER_NEEDED) &&
        header_free_count(header_type(header), header_cell_bytes(header) - HEADER_BYTES) &&
        destinations_refill_cells(destinations, header))
        room = room_in(destinations_for_cells(destinations, header), header, false);
    struct stretch *headed = headed_stretch(destinations, header);
    if (room.stretch == NULL)
        room = room_in(headed, header, true);
    if (room.stretch == NULL && destinations_refill_headed(destinations, headed, header))
        room = room_in(headed, header, true);
    spin_lock_drop(&parallel.refill_lock);
    return room;
}

/* Most refills only move on to the next hole of a block that is the worker's own. */
ALWAYS_INLINE struct room find_room(struct destinations *destinations, struct header header)
{
    const bool has_header = header_has(header, HEADER_NEEDED);
    struct stretch *stretch = has_header ? headed_stretch(destinations, header)
                                         : destinations_for_cells(destinations, header);
    const struct room room = room_in(stretch, header, has_header);
    if (LIKELY(room.stretch != NULL))
        return room;
    const size_t bytes = has_header ? cell_room_needed(header, header_alignment(header))
                                    : header_cell_bytes(header) - HEADER_BYTES;
    return destinations_next_hole(destinations, stretch, bytes)
               ? room_in(stretch, header, has_header)
               : refill(destinations, header);
}

static bool push_if_young(struct slot *slot, void *data)
{
    struct promoter *promoter = data;
    if (promoter->top == promoter->stack + STACK_SLOTS)
        shelve(promoter, 4 * (size_t)CHUNK_WORDS);
    *promoter->top = slot;
    promoter->top += is_young(slot->word);
    return true;
}

static NOINLINE struct slot **push_complex(struct promoter *promoter, struct slot **top,
                                           struct claim claimed)
{
    if (header_is_row(claimed.header))
        return push_row(top, claimed, TRACE_YOUNG);
    if (type_needs_lock(header_type(claimed.header))) {
        leave(promoter, LEFT_OBJECTS, claimed.object);
        return top;
    }
    if (header_has_trace_function(claimed.header))
        return push_traced(top, claimed);
    promoter->top = top;
    object_each_slot(claimed.object, claimed.header, EVERYWHERE, push_if_young, promoter);
    return promoter->top;
}

ALWAYS_INLINE struct slot **promote(struct promoter *promoter, struct slot **top, struct slot *slot)
{
    const uintptr_t word = __atomic_load_n(&slot->word, __ATOMIC_RELAXED);
    if (UNLIKELY(!is_young_and_movable(word))) {
        if (is_young(word))
            leave(promoter, LEFT_SLOTS, slot);
        return top;
    }
    struct object *object = object_at(word & ADDRESS_MASK);
    struct header header = {__atomic_load_n(&own_header(object)->bits, __ATOMIC_RELAXED)};
    if (!header_is_forwarding(header)) {
        const bool is_unusual =
            header_has(header, HEADER_STATE) ||
            (header_has(header, HEADER_COMPLEX) && header_type(header)->indirection != NULL);
        const struct room room = UNLIKELY(is_unusual) ? (struct room){NULL, 0, false}
                                                      : find_room(promoter->destinations, header);
        if (UNLIKELY(room.stretch == NULL)) {
            leave(promoter, LEFT_SLOTS, slot);
            return top;
        }
        const struct target target = target_young(object, header);
        if (LIKELY(__atomic_compare_exchange_n(&own_header(object)->bits, &header.bits, room.object,
                                               false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))) {
            const size_t bytes = header_cell_bytes(target.header) - HEADER_BYTES;
            const struct claim claimed = {object_at(room.object), target.header,
                                          (const uintptr_t *)object};
            __builtin_prefetch((const void *)(room.object + KIB), 1);
            copy_fields(claimed.object, &target, bytes);
            if (room.has_header)
                stretch_put_header(room.stretch, room.object - HEADER_BYTES, target.header);
            room.stretch->next = room.object + bytes;
            header.bits = room.object;
            top = UNLIKELY(header_has(target.header, HEADER_COMPLEX))
                      ? push_complex(promoter, top, claimed)
                      : push_simple(top, claimed, TRACE_YOUNG);
        }
    }
    __atomic_store_n(&slot->word, (word & ~ADDRESS_MASK) | header.bits, __ATOMIC_RELAXED);
    return top;
}

/* The oldest slots on the stack lead to the most work, so those are the ones to give away. */
static void drain(struct promoter *promoter)
{
    for (;;) {
        if (promoter->top == promoter->stack)
            promoter->top +=
                sharing_take(&parallel.sharing, promoter->number, (uintptr_t *)promoter->stack);
        struct slot **top = promoter->top;
        if (top == promoter->stack)
            return;
        struct slot **const full = promoter->stack + STACK_SLOTS - MAX_PUSHED_SLOTS - 1;
        for (size_t left = SLOTS_PER_LOOK; left != 0 && top != promoter->stack && top < full;
             left--) {
            top--;
            top = promote(promoter, top, *top);
        }
        promoter->top = top;
        const size_t count = (size_t)(top - promoter->stack);
        if (top >= full)
            shelve(promoter, 4 * (size_t)CHUNK_WORDS);
        else if (count > 1 && sharing_is_wanted(&parallel.sharing, promoter->number))
            shelve(promoter, smaller(count / 2, CHUNK_WORDS));
    }
}

static bool has_left_objects(void)
{
    return __atomic_load_n(&parallel.left[LEFT_OBJECTS].first, __ATOMIC_RELAXED) != NULL;
}

static void help(size_t number, void *unused)
{
    (void)unused;
    struct promoter *promoter = parallel.promoters[number];
    sharing_enter(&parallel.sharing);
    do {
        drain(promoter);
        if (!has_left_objects())
            flush(promoter, LEFT_OBJECTS);
    } while (sharing_wait(&parallel.sharing, helpers_are_recalled, true));
}

static bool prepare(struct tracer *tracer, size_t number)
{
    struct promoter **promoter = &parallel.promoters[number];
    if (*promoter == NULL) {
        *promoter =
            commit_map(sizeof **promoter, offsetof(struct promoter, own_destinations.cells));
        if (*promoter == NULL)
            return false;
        (*promoter)->number = number;
        (*promoter)->top = (*promoter)->stack;
        (*promoter)->destinations =
            number == 0 ? &tracer->destinations : &(*promoter)->own_destinations;
        if (number != 0)
            parallel.promoters[number - 1]->destinations->next = (*promoter)->destinations;
    }
    (*promoter)->destinations->fills_holes = tracer->destinations.fills_holes;
    (*promoter)->destinations->is_out_of_room = false;
    return true;
}

/* A dead slot in the remembered set may lie in a hole that a helper is filling. */
bool parallel_minor_begin(struct tracer *tracer, size_t nursery_bytes)
{
    /* Each young word waits at most once, as a slot or as an object, and each worker may have some
     * chunks that are not full. */
    parallel.reserve = 2 * nursery_bytes + 8 * sizeof(struct chunk) * (helpers_count() + 1) + MIB;
    if (tracer->destinations.refuses_arrays || tracer->hooks.count != NULL || arena.is_marking ||
        arena.has_dead_remembered || !commit_is_far_from_limit() ||
        !sharing_start(&parallel.sharing, parallel.reserve + nursery_bytes))
        return false;
    size_t count = 0;
    while (count <= helpers_count() && prepare(tracer, count))
        count++;
    if (count < 2)
        return false;
    parallel.sharing.worker_count = count;
    sharing_enter(&parallel.sharing);
    helpers_open(help, count - 1, NULL, HELPERS_IN_PAUSE);
    return tracer->is_shared = true;
}

/* Roots go to the helpers while those are short of work, and are otherwise traced here. */
void parallel_minor_offer(struct tracer *tracer)
{
    struct promoter *own = parallel.promoters[0];
    while (tracer->top != tracer->stack) {
        const size_t count = smaller((size_t)(tracer->top - tracer->stack), CHUNK_WORDS);
        tracer->top -= count;
        memcpy(own->top, tracer->top, count * WORD_BYTES);
        own->top += count;
        if (own->top < own->stack + ROOT_BATCH)
            continue;
        if (__atomic_load_n(&parallel.sharing.shelved, __ATOMIC_RELAXED) <
            4 * parallel.sharing.worker_count)
            shelve(own, (size_t)(own->top - own->stack));
        else
            drain(own);
    }
    /* Roots that point at pinned objects can be left without bound. */
    if (parallel.reserve != 0 && own->top == own->stack &&
        sharing_room(&parallel.sharing) < parallel.reserve)
        parallel_minor_finish(tracer);
}

static void take_left(struct tracer *tracer, enum left kind)
{
    uintptr_t words[CHUNK_WORDS];
    for (size_t count;
         (count = sharing_take_back(&parallel.sharing, &parallel.left[kind], words)) != 0;) {
        for (size_t i = 0; i < count; i++) {
            if (kind == LEFT_SLOTS)
                tracer_add((struct slot *)words[i], tracer);
            else
                tracer_add_object(tracer, object_at(words[i]), *own_header(object_at(words[i])),
                                  EVERYWHERE);
        }
    }
}

void parallel_minor_finish(struct tracer *tracer)
{
    struct promoter *own = parallel.promoters[0];
    parallel.reserve = 0;
    for (bool is_done = false; !is_done;) {
        take_left(tracer, LEFT_OBJECTS);
        parallel_minor_offer(tracer);
        drain(own);
        flush(own, LEFT_OBJECTS);
        if (has_left_objects() || sharing_wait(&parallel.sharing, has_left_objects, false))
            continue;
        is_done = !has_left_objects();
        if (!is_done)
            sharing_enter(&parallel.sharing);
    }
    helpers_close();
    tracer->is_shared = false;
    for (size_t i = 0; i < parallel.sharing.worker_count; i++) {
        flush(parallel.promoters[i], LEFT_OBJECTS);
        flush(parallel.promoters[i], LEFT_SLOTS);
    }
    take_left(tracer, LEFT_OBJECTS);
    take_left(tracer, LEFT_SLOTS);
    sharing_reset(&parallel.sharing);
}
