/* The marker's general loop. As in marking.c, slots are taken a batch at a time. */
#include "trace/marker_worker.h"

#include "heap/marks.h"
#include "heap/old.h"
#include "trace/marker.h"

#include <string.h>

enum { BATCH_SLOTS = 32, NARROW_BATCH = 6 };
#define PIECE_BYTES (WORKER_STEP_WORDS * WORD_BYTES / 2)

/* A large object is cut up in two steps, so that its pieces never flood the stack. */
#define SECTION_BYTES (256 * PIECE_BYTES)

static void fail(void)
{
    __atomic_store_n(&marker.has_lost_work, true, __ATOMIC_RELAXED);
}

void worker_shelve(struct worker *worker, size_t count)
{
    for (size_t done = 0; done < count; done += CHUNK_WORDS)
        if (!sharing_give(&marker.sharing, worker->number, worker->stack + done,
                          smaller(count - done, CHUNK_WORDS)))
            fail();
    worker->top -= count;
    memmove(worker->stack, worker->stack + count,
            (size_t)(worker->top - worker->stack) * WORD_BYTES);
}

void worker_push(struct worker *worker, uintptr_t work)
{
    worker_make_room(worker);
    *worker->top++ = work;
}

void worker_flush_aside(struct worker *worker, enum aside aside)
{
    if (worker->aside_counts[aside] != 0 &&
        !sharing_set_aside(&marker.sharing, &marker.asides[aside], worker->asides[aside],
                           worker->aside_counts[aside]))
        fail();
    worker->aside_counts[aside] = 0;
}

void worker_set_aside(struct worker *worker, enum aside aside, uintptr_t word)
{
    worker->asides[aside][worker->aside_counts[aside]++] = word;
    if (worker->aside_counts[aside] == CHUNK_WORDS)
        worker_flush_aside(worker, aside);
}

ALWAYS_INLINE bool push_slot(struct slot *slot, void *data)
{
    struct worker *worker = data;
    worker_make_room(worker);
    *worker->top = (uintptr_t)slot;
    worker->top += read_slot((uintptr_t)slot) != 0;
    return true;
}

void worker_scan_traced(struct worker *worker, const struct object *object)
{
    object_each_slot(object, *own_header(object), EVERYWHERE, push_slot, worker);
}

static void scan_piece(struct worker *worker, const struct object *object, uintptr_t start)
{
    const struct range fields = object_range(object, *own_header(object));
    if ((start - fields.start) % SECTION_BYTES == 0) {
        if (start + SECTION_BYTES < fields.end)
            worker_push(worker, start + SECTION_BYTES + WORK_PIECE);
        for (uintptr_t at = start + PIECE_BYTES; at < smaller(start + SECTION_BYTES, fields.end);
             at += PIECE_BYTES)
            worker_push(worker, at + WORK_PIECE);
    }
    const struct range piece = {start, smaller(start + PIECE_BYTES, fields.end)};
    if (header_is_ambiguous(*own_header(object)))
        worker_scan_words(worker, piece);
    else
        object_each_slot(object, *own_header(object), piece, push_slot, worker);
}

/* One whose key is marked can never be cleared, and so needs nothing of the last pause. */
static void scan_weak(struct worker *worker, struct weak *weak)
{
    const uintptr_t key = read_slot((uintptr_t)&weak->key);
    if (marker.partner == NULL && key % WORD_BYTES == 0 && arena_holds(key) &&
        block_is_movable(block_of(key)) && !block_of(key)->never_moves &&
        marks_include(object_at(key)))
        push_slot(&weak->value, worker);
    else
        worker_set_aside(worker, ASIDE_WEAK, (uintptr_t)weak);
}

static NOINLINE void scan_any(struct worker *worker, const struct object *object,
                              struct header header)
{
    const struct type *type = header_type(header);
    if (!header_has(header, HEADER_COMPLEX))
        object_each_slot(object, header, EVERYWHERE, push_slot, worker);
    else if (type->is_weak)
        scan_weak(worker, (struct weak *)object);
    else if (!type_has_trace(type))
        scan_piece(worker, object, address_of(object));
    else if (type_needs_lock(type) || !marker.is_paused)
        worker_set_aside(worker, ASIDE_TRACED, address_of(object));
    else
        worker_scan_traced(worker, object);
}

/* An object that was born old since the last pause may still take plain stores that nothing will
 * report. So it is left for the next pause, even if a look-up has given it its start bit. */
ALWAYS_INLINE bool is_object(struct block *block, uintptr_t address)
{
    const uint32_t offset = (uint32_t)(address % BLOCK_BYTES);
    if (block->kind == BLOCK_CELLS)
        return offset >= block->indexed
                   ? offset < block->top && offset % (uint32_t)block_cell_bytes(block) == 0
                   : bit_test(arena.starts, arena_bit(address));
    if (UNLIKELY(block->has_born_old) && !block->is_measured) {
        if (offset > block->scanned_to)
            return false;
        if (offset > __atomic_load_n(&block->indexed, __ATOMIC_ACQUIRE))
            old_index_to(block, block->scanned_to);
    }
    const size_t bit = arena_bit(address) - 1;
    return offset != 0 &&
           (__atomic_load_n(&arena.starts[bit / 64], __ATOMIC_RELAXED) & bit_mask(bit)) != 0;
}

void worker_reach(struct worker *worker, uintptr_t word)
{
    const uintptr_t address = word & ADDRESS_MASK;
    if (!arena_holds(address))
        return;
    struct block *block = block_of(address);
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    struct object *object = block_is_unmoving(block) ? old_referent(address)
                            : marker.partner != NULL || is_object(block, address)
                                ? object_at(address)
                                : NULL;
    if (object == NULL || marks_include(object))
        return;
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    const struct header header = old_header(object);
    const size_t bytes = object_bytes(object, header) + block_has_headers(block) * HEADER_BYTES;
    marks_set(address_of(object), block_is_movable(block) ? bytes : 0);
    worker->marked_bytes += bytes;
    if (marker.listener != NULL && marker.listener->reports_claims)
        marker.listener->hooks.claimed(marker.listener, object, object);
    if (header_is_ambiguous(header))
        worker_push(worker,
                    address_of(object) + (block->kind == BLOCK_FIXED ? WORK_PIECE : WORK_WORDS));
    else if (header_has_pointers(header))
        scan_any(worker, object, header);
}

static bool is_indirection(uintptr_t address)
{
    const struct header header = old_header(object_at(address));
    return header_has(header, HEADER_COMPLEX) && header_type(header)->indirection != NULL;
}

/* The partner may be filling a new block. Whatever is seen of its descriptor, it has no fate. */
bool marker_takes(uintptr_t word)
{
    const uintptr_t address = word & ADDRESS_MASK;
    if (!arena_spans(address))
        return false;
    const struct block *block = block_of(address);
    return block_is_unmoving(block) ||
           (block->fate == FATE_MARK && !(types.has_indirections && is_indirection(address)));
}

static bool is_foreign(uintptr_t word)
{
    const uintptr_t address = word & ADDRESS_MASK;
    if (is_young(word) || !arena_spans(address))
        return is_young(word);
    if (marker.partner != NULL)
        return !marker_takes(word);
    struct block *block = block_of(address);
    if (!types.has_indirections || block->kind != BLOCK_HEADED || block->never_moves)
        return false;
    return !marks_include(object_at(address)) && is_object(block, address) &&
           is_indirection(address);
}

/* It may have been marked while its layout was hidden (collect/interrupted.h). */
static void rescan(struct worker *worker, const struct object *object)
{
    const struct header header = *own_header(object);
    if (!marks_include(object))
        return;
    if (header_is_weak(header))
        scan_weak(worker, (struct weak *)object);
    else if (header_has(header, HEADER_COMPLEX) && type_has_trace(header_type(header)))
        worker_set_aside(worker, ASIDE_TRACED, address_of(object));
    else
        object_each_slot(object, header, born_old_fields(object, header), push_slot, worker);
}

static NOINLINE void do_any(struct worker *worker, uintptr_t work)
{
    const enum work_kind kind = work % WORK_KINDS;
    const uintptr_t address = work - kind;
    if (kind == WORK_PIECE) {
        scan_piece(worker, old_find(address), address);
    } else if (kind == WORK_RESCAN) {
        rescan(worker, object_at(address));
    } else if (kind == WORK_WORDS) {
        worker_scan_words(worker,
                          (struct range){address, address + block_cell_bytes(block_of(address))});
    } else {
        const uintptr_t word = read_slot(address);
        if (!is_foreign(word))
            worker_reach(worker, word);
        else
            worker_set_aside(worker, ASIDE_FOREIGN_SLOTS, address);
    }
}

struct batch_of_objects {
    uintptr_t objects[BATCH_SLOTS];
    struct header headers[BATCH_SLOTS];
    uintptr_t others[BATCH_SLOTS]; /* the work that needs do_any */
    size_t count;
    size_t other_count;
};

ALWAYS_INLINE void find_unmarked(struct worker *worker, struct batch_of_objects *batch,
                                 bool program_runs)
{
    const uintptr_t base = arena.base;
    const size_t bytes = __atomic_load_n(&arena.bytes, __ATOMIC_ACQUIRE);
    const struct block *const blocks = arena.blocks;
    const uint8_t *const marks = arena.marks;
    const bool checks_headers = types.has_indirections;
    uintptr_t *top = worker->top;
    const uintptr_t *const end = top - smaller((size_t)(top - worker->stack), BATCH_SLOTS);
    size_t count = 0;
    batch->other_count = 0;
    while (top != end) {
        const uintptr_t work = *--top;
        const size_t offset =
            (read_slot(work & ~(uintptr_t)(WORK_KINDS - 1)) & ADDRESS_MASK) - base;
        if (UNLIKELY(work % WORK_KINDS != WORK_SLOT || offset >= bytes ||
                     (program_runs ? !block_is_movable(&blocks[offset >> BLOCK_SHIFT])
                                   : blocks[offset >> BLOCK_SHIFT].fate != FATE_MARK) ||
                     blocks[offset >> BLOCK_SHIFT].never_moves ||
                     (checks_headers && is_foreign(base + offset)))) {
            batch->others[batch->other_count++] = work;
            continue;
        }
        batch->objects[count] = base + offset;
        count += __atomic_load_n(&marks[offset >> GRANULE_SHIFT], __ATOMIC_RELAXED) == 0;
        __builtin_prefetch((const void *)(base + offset - HEADER_BYTES));
    }
    worker->top = top;
    batch->count = count;
}

/* Keeps those that have pointers. True if all were header-free cells, and those of one type. */
ALWAYS_INLINE bool mark_batch(struct worker *worker, struct batch_of_objects *batch,
                              bool program_runs)
{
    const size_t ahead = batch->count <= NARROW_BATCH ? NEAR_BYTES : 7 * WORD_BYTES;
    uint64_t in_all = UINT64_MAX;
    uint64_t in_any = 0;
    size_t kept = 0;
    size_t marked_bytes = 0;
    for (size_t i = 0, count = batch->count; i < count; i++) {
        const uintptr_t address = batch->objects[i];
        struct block *block = block_of(address);
        if (UNLIKELY(marks_include(object_at(address)) ||
                     (program_runs && !is_object(block, address))))
            continue;
        const bool is_cell = block->kind == BLOCK_CELLS;
        const struct header header =
            *(is_cell ? &block->cell_header : own_header(object_at(address)));
        const size_t cell_bytes = header_cell_bytes(header) - is_cell * HEADER_BYTES;
        marks_set(address, cell_bytes);
        marked_bytes += cell_bytes;
        __builtin_prefetch((const void *)(address + ahead));
        const uint64_t is_leaf = -(uint64_t)(is_cell & (header_map(header) == 0));
        in_all &= (header.bits & -(uint64_t)is_cell) | is_leaf;
        in_any |= header.bits & ~is_leaf;
        batch->objects[kept] = address;
        batch->headers[kept] = header;
        kept += header_has(header, HEADER_MAP | HEADER_COMPLEX);
    }
    batch->count = kept;
    worker->marked_bytes += marked_bytes;
    return (in_all == in_any || in_any == 0) && !(in_any & HEADER_TAGGED);
}

ALWAYS_INLINE void do_batch(struct worker *worker, bool program_runs)
{
    struct batch_of_objects batch;
    find_unmarked(worker, &batch, program_runs);
    worker->follows_chains = mark_batch(worker, &batch, program_runs);
    for (size_t i = batch.count; i-- > 0;) {
        const struct header header = batch.headers[i];
        if (UNLIKELY(header_has(header, HEADER_COMPLEX | HEADER_TAGGED))) {
            scan_any(worker, object_at(batch.objects[i]), header);
            worker_make_room(worker);
        } else {
            worker->top = push_fields(worker->top, batch.objects[i], header_map(header));
        }
    }
    for (size_t i = 0; i < batch.other_count; i++)
        do_any(worker, batch.others[i]);
}

void worker_step(struct worker *worker)
{
    worker_make_room(worker);
    if (UNLIKELY(marker.listener != NULL))
        do_any(worker, *--worker->top);
    else if (worker->top[-1] % WORK_KINDS == WORK_WORDS)
        worker_scan_cells(worker);
    else if (worker->follows_chains && worker_try_chain(worker))
        return;
    else if (marker.partner == NULL)
        do_batch(worker, true);
    else
        do_batch(worker, false);
}
