/*
 * Jonkers's algorithm (Sansom, section 3.2). Each slot that points at an object is threaded into a
 * list that starts at the object's header and ends with the header's own value. A link is the
 * slot's address with the slot's tag on it.
 *
 * The first pass gives each object its new address, which it writes to the slots threaded so far,
 * and then threads the object's own. The second does that for the slots that pointed backwards, and
 * moves the object. Both passes place objects alike, so no address is stored.
 *
 * Header-free cells have no header to thread through: see compact_cells.c.
 */
#include "collect/compact.h"

#include "collect/compact_cells.h"
#include "collect/pins.h"
#include "config/options.h"
#include "heap/old.h"
#include "heap/unmoving.h"
#include "identity/identity.h"
#include "roots/precise.h"

#include <string.h>

/* The next free byte, and the pin or the end of the block that bounds it. */
struct slide {
    struct block *block;
    uintptr_t next;
    uintptr_t limit;
};

static void slide_from(struct slide *slide, uintptr_t next)
{
    const struct block *block = slide->block;
    const size_t from = (next - block_start(block)) / WORD_BYTES;
    const size_t end = block->side_use == SIDE_PINS
                           ? bit_next(block_side_bits(block, SIDE_PINS), from, BLOCK_WORDS, true)
                           : BLOCK_WORDS;
    slide->next = next;
    slide->limit = block_start(block) + end * WORD_BYTES;
}

static void slide_past_limit(struct slide *slide)
{
    if (slide->limit == block_start(slide->block) + BLOCK_BYTES) {
        slide->block = block_from_link(slide->block->next_to_slide);
        slide_from(slide, block_start(slide->block));
    } else {
        slide_from(slide, slide->limit + header_cell_bytes(*(const struct header *)slide->limit));
    }
}

/* An object fits where it is, so the slide never overtakes it. */
ALWAYS_INLINE uintptr_t slide_place(struct slide *slide, struct header header)
{
    for (;; slide_past_limit(slide)) {
        const uintptr_t cell = cell_align(slide->next, header);
        if (LIKELY(cell + header_cell_bytes(header) <= slide->limit)) {
            slide->next = cell + header_cell_bytes(header);
            return cell;
        }
    }
}

static void thread_headed(struct slot *slot, const struct block *block)
{
    struct header *header = own_header(slot_object(slot));
    if (block_stays(block) || pins_include(block, (uintptr_t)header))
        return;
    const uintptr_t link = (slot->word & ~ADDRESS_MASK) | (uintptr_t)slot;
    slot->word = header->bits;
    header->bits = link;
}

/* The object whose slots are being threaded. */
struct holder {
    struct tracer *tracer;
    uintptr_t distance; /* that it will move */
};

ALWAYS_INLINE bool thread_slot(struct slot *slot, void *data)
{
    struct object *object = slot_object(slot);
    if (arena_spans(address_of(object))) {
        const struct block *block = block_of(address_of(object));
        if (block->kind == BLOCK_CELLS && !block_stays(block))
            slot_update(slot, cells_new_address(block, object));
        else if (block->kind == BLOCK_HEADED)
            thread_headed(slot, block);
    } else if (UNLIKELY(is_young(slot->word))) {
        const struct holder *holder = data;
        tracer_remember_later(holder->tracer, (uintptr_t)slot + holder->distance,
                              young_referent(slot));
    }
    return true;
}

ALWAYS_INLINE struct header threaded_header(uintptr_t cell)
{
    uint64_t word = ((const struct header *)cell)->bits;
    while (!looks_like_header(word))
        word = ((const struct slot *)(word & ADDRESS_MASK))->word;
    return (struct header){word};
}

ALWAYS_INLINE void unthread(uintptr_t cell, uintptr_t new_cell)
{
    struct header *header = (struct header *)cell;
    while (!looks_like_header(header->bits)) {
        const uintptr_t link = header->bits;
        struct slot *slot = (struct slot *)(link & ADDRESS_MASK);
        header->bits = slot->word;
        slot->word = (link & ~ADDRESS_MASK) | (new_cell + HEADER_BYTES);
    }
}

/* A callback may report a root twice, and looking up a header-free cell's new address twice would
 * be wrong. So the first pass over the roots stores the new address offset into a range where
 * nothing is mapped, and the second removes the offset. Threading a root twice cannot happen: once
 * threaded, it no longer points into the arena. */
#define ASIDE_BASE (arena.base ^ (uintptr_t)1 << 46) /* below any bit that a tag may use */

static bool set_root_aside(struct slot *slot, void *unused)
{
    (void)unused;
    const uintptr_t address = slot->word & ADDRESS_MASK;
    if (arena_spans(address) && block_of(address)->kind == BLOCK_CELLS &&
        !block_stays(block_of(address))) {
        const struct object *moved = cells_new_address(block_of(address), object_at(address));
        slot_update(slot, object_at(address_of(moved) - arena.base + ASIDE_BASE));
    }
    return true;
}

static bool thread_root(struct slot *slot, void *unused)
{
    (void)unused;
    const uintptr_t address = slot->word & ADDRESS_MASK;
    if (address - ASIDE_BASE < arena.bytes)
        slot_update(slot, object_at(address - ASIDE_BASE + arena.base));
    else if (arena_spans(address) && block_of(address)->kind == BLOCK_HEADED)
        thread_headed(slot, block_of(address));
    return true;
}

static bool thread_unmoving_slot(struct slot *slot, void *tracer)
{
    return thread_slot(slot, &(struct holder){tracer, 0});
}

static void thread_survivor(struct object *object, void *tracer)
{
    object_each_slot_weak_too(object, *own_header(object), thread_unmoving_slot, tracer);
}

struct fixed_block {
    struct tracer *tracer;
    const struct block *block;
};

/* An object that spans blocks is threaded from the first. */
static void thread_fixed(struct object *object, struct header header, void *data)
{
    const struct fixed_block *in = data;
    if (block_of(old_cell(in->block, object)) == in->block)
        object_each_slot_weak_too(object, header, thread_unmoving_slot, in->tracer);
}

static void thread_cells(struct tracer *tracer, const struct block *block)
{
    const uint64_t *starts = block_bits(arena.starts, block);
    for (size_t word = 0; header_has_pointers(block->cell_header) && word < BLOCK_BITMAP_WORDS;
         word++) {
        for (uint64_t bits = starts[word]; bits != 0;) {
            const struct object *cell =
                object_at(block_start(block) + (word * 64 + bit_pop(&bits)) * WORD_BYTES);
            struct holder holder = {tracer,
                                    address_of(cells_new_address(block, cell)) - address_of(cell)};
            object_each_slot(cell, block->cell_header, EVERYWHERE, thread_slot, &holder);
        }
    }
}

/* Everything but the headed blocks that will slide. */
static void thread_the_rest(struct tracer *tracer)
{
    precise_each(set_root_aside, NULL);
    precise_each(thread_root, NULL);
    identity_each_slot(thread_unmoving_slot, tracer);
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, thread_survivor, tracer);
    FOR_EACH_BLOCK (block) {
        if (block->kind == BLOCK_FIXED || block_stays(block))
            old_each_in((struct range){block_start(block), block_start(block) + BLOCK_BYTES},
                        thread_fixed, &(struct fixed_block){tracer, block});
        else if (block->kind == BLOCK_CELLS)
            thread_cells(tracer, block);
    }
}

/* Returns the bytes moved. */
ALWAYS_INLINE size_t pass_over(struct tracer *tracer, struct block *block, struct slide *slide,
                               bool moves)
{
    uint64_t starts[BLOCK_BITMAP_WORDS];
    size_t moved = 0;
    memcpy(starts, block_bits(arena.starts, block), sizeof starts);
    if (moves)
        old_empty(block);
    for (size_t word = 0; word < BLOCK_BITMAP_WORDS; word++) {
        while (starts[word] != 0) {
            const uintptr_t cell =
                block_start(block) + (word * 64 + bit_pop(&starts[word])) * WORD_BYTES;
            const struct header header = threaded_header(cell);
            const uintptr_t new_cell =
                pins_include(block, cell) ? cell : slide_place(slide, header);
            unthread(cell, new_cell);
            if (!moves) {
                object_each_slot_weak_too(object_at(cell + HEADER_BYTES), header, thread_slot,
                                          &(struct holder){tracer, new_cell - cell});
                continue;
            }
            old_add_cell(new_cell, header_cell_bytes(header));
            if (new_cell != cell) {
                copy_words(new_cell, cell, header_cell_bytes(header));
                moved += header_cell_bytes(header);
            }
        }
    }
    return moved;
}

ALWAYS_INLINE size_t pass(struct tracer *tracer, struct block *first, bool moves)
{
    if (first == NULL)
        return 0;
    size_t moved = 0;
    struct slide slide = {.block = first};
    slide_from(&slide, block_start(first));
    for (struct block *block = first; block != NULL; block = block_from_link(block->next_to_slide))
        moved += pass_over(tracer, block, &slide, moves);
    return moved;
}

/* Links the headed blocks in address order, and each type's cells likewise. */
static struct block *link_blocks(void)
{
    uint32_t first_headed = 0;
    for (size_t i = arena_block_count(); i-- > 0;) {
        struct block *block = &arena.blocks[i];
        if (!block_is_movable(block) || block_stays(block))
            continue;
        uint32_t *first = block->kind == BLOCK_HEADED
                              ? &first_headed
                              : &header_type(block->cell_header)->census.first_block;
        old_index(block);
        block->next_to_slide = *first;
        *first = block_link(block);
    }
    return block_from_link(first_headed);
}

static void (*slide_observer)(void);

void compact_set_observer(void (*observer)(void))
{
    slide_observer = observer;
}

bool compact_may_move(const struct object *object)
{
    const struct block *block = block_of(address_of(object));
    return block_is_movable(block) && !block_stays(block) &&
           !pins_include(block, old_cell(block, object));
}

size_t compact(struct tracer *tracer)
{
    destinations_close(&tracer->destinations);
    /* The slots that the trace wanted remembered are about to move. Threading finds them again. */
    tracer->to_remember_count = 0;
    pins_add_arrays();
    if (slide_observer != NULL)
        slide_observer();
    struct block *first_headed = link_blocks();
    cells_plan();
    thread_the_rest(tracer);
    pass(tracer, first_headed, false);
    const size_t moved = pass(tracer, first_headed, true) + cells_move();
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block))
            old_tidy(block, options.stress != 0);
    return moved;
}
