#include "check/verify.h"

#include "heap/marks.h"
#include "heap/old.h"
#include "heap/quarantine.h"
#include "heap/remembered.h"
#include "heap/slots.h"
#include "heap/unmoving.h"
#include "incremental/incremental.h"
#include "roots/mutator.h"
#include "roots/precise.h"
#include "trace/gray.h"
#include "trap/report.h"

/* The object whose slots are being checked. NULL for the roots. */
struct holder {
    const struct object *object;
    struct header header;
};

/* A store whose barrier may not have run yet, and which of its two objects a thread holds. */
static struct {
    struct range holder;
    uintptr_t target;
    bool holds_holder;
    bool holds_target;
} in_flight NOT_A_ROOT;

static _Noreturn void fail(const struct holder *holder, const struct slot *slot,
                           const char *problem)
{
    char name[256] = "a precise root";
    if (holder->object != NULL)
        type_name_field(holder->header, (uintptr_t)slot - address_of(holder->object), name,
                        sizeof name);
    fatal("verify: %s, at %p, holds %p: %s", name, (const void *)slot, (void *)slot->word, problem);
}

static bool look_for_operands(struct ambiguous_word word)
{
    in_flight.holds_holder |= range_holds(in_flight.holder, word.address);
    in_flight.holds_target |= (word.address & ADDRESS_MASK) == in_flight.target;
    return false;
}

/* A thread that was stopped between a store and its barrier still holds both objects. */
static bool barrier_may_be_in_flight(const struct holder *holder, const struct slot *slot)
{
    const struct range fields = object_range(holder->object, holder->header);
    in_flight.holder = (struct range){fields.start - HEADER_BYTES, fields.end + 1};
    in_flight.target = address_of(slot_object(slot));
    FOR_EACH_THREAD (mutator) {
        in_flight.holds_holder = in_flight.holds_target = false;
        if (mutator->world.interrupted && mutator->world.id != 0)
            mutator_scan_locals(mutator, &(struct ambiguous_scan){.consider = look_for_operands});
        if (in_flight.holds_holder && in_flight.holds_target)
            return true;
    }
    return false;
}

static bool is_remembered(const struct holder *holder, const struct slot *slot)
{
    const struct block *block = block_of((uintptr_t)slot);
    if (remembered.is_incomplete || remembered_has((uintptr_t)slot))
        return true;
    if (old_is_born_old(block, holder->object) &&
        range_holds(born_old_fields(holder->object, holder->header), (uintptr_t)slot) &&
        (remembered_has((uintptr_t)own_header(holder->object)) ||
         (block->has_born_old && !block->is_measured && block->fate == FATE_NONE &&
          (uintptr_t)slot % BLOCK_BYTES >= block->scanned_to)))
        return true;
    /* Any slot of a traced or weak object stands for all of it. */
    if (!header_has_trace_function(holder->header) && !header_is_weak(holder->header))
        return false;
    const struct range fields = object_range(holder->object, holder->header);
    return bit_next(remembered_bits(), arena_bit(fields.start), arena_bit(fields.end), true) <
           arena_bit(fields.end);
}

static void check_young_target(const struct holder *holder, const struct slot *slot)
{
    struct object *target = young_referent(slot);
    if (target == NULL || young_find(address_of(target)) != target)
        fail(holder, slot,
             "that is not the start of a live object; the pointer is interior, or was kept where "
             "Brink could not see it, or was stored without BRINK_SET");
    /* A cycle leaves a weak object's words alone until it ends, and holds what they point at. */
    if (holder->object != NULL && (header_is_weak(holder->header) || arena.records_all_stores) &&
        header_has(*own_header(target), HEADER_CYCLE_ROOT))
        return;
    if (holder->object == NULL || is_young(address_of(holder->object)) ||
        header_has(*own_header(target), HEADER_STICKY) || is_remembered(holder, slot) ||
        barrier_may_be_in_flight(holder, slot))
        return;
    fail(holder, slot, "missing BRINK_SET: this old object was given a young one by a plain store");
}

/* The program may have freed an untyped object that a dead one still points at. */
static bool is_sound_old_pointer(uintptr_t address)
{
    if (!is_unmoving(address))
        return old_find(address) == object_at(address) && !marks_show_dead(object_at(address));
    const struct object *object = unmoving_referent(address);
    return object != NULL ? !marks_show_dead(object)
                          : (untyped.has_freed && !block_of(address)->never_moves);
}

static bool check_slot(struct slot *slot, void *data)
{
    const struct holder *holder = data;
    const uintptr_t address = slot->word & ADDRESS_MASK;
    if (gray_holds((uintptr_t)slot))
        return true;
    if (is_young(address)) {
        check_young_target(holder, slot);
    } else if (old_is_unreached(address)) {
        if (holder->object == NULL || !header_is_weak(holder->header))
            fail(holder, slot,
                 "the incremental collection has not reached that object; the pointer was kept "
                 "where Brink could not see it");
    } else if (arena_spans(address) && block_of(address)->kind != BLOCK_FOREIGN &&
               !is_sound_old_pointer(address)) {
        fail(holder, slot,
             "that is not the start of a live object; the pointer is interior, or was kept where "
             "Brink could not see it, or was stored without BRINK_SET");
    }
    return true;
}

static void check_object(struct object *object, struct header header)
{
    if (!looks_like_header(header.bits) || header_type_index(header) == 0 ||
        header_type_index(header) >= types.count)
        fatal(
            "verify: the header of the object at %p is overwritten; look for a write past the end "
            "of the object before it",
            (void *)object);
    REQUIRE(address_of(object) % header_alignment(header) == 0, "an object has lost its alignment");
    REQUIRE(!header_has(
                header,
                HEADER_GRAY |
                    (is_young(address_of(object)) && arena.records_all_stores ? 0 : HEADER_RESCAN)),
            "an object is gray between collections");
    object_each_slot_weak_too(object, header, check_slot, &(struct holder){object, header});
}

/* `data` points at where the object before it ends. */
static void check_old(struct object *object, struct header header, void *data)
{
    uintptr_t *last_end = data;
    REQUIRE(old_cell(block_of(address_of(object)), object) >= *last_end,
            "an object was put in a hole that was too small");
    const bool is_fixed = header_cell_bytes(header) == 0;
    REQUIRE(incremental_is_copying() || !header_has(header, HEADER_MARKED),
            "a mark was left behind");
    if (!marks_show_dead(object) &&
        (!is_fixed || !incremental_is_copying() || header_has(header, HEADER_MARKED)))
        check_object(object, header);
    *last_end = object_range(object, header).end;
}

static void check_young(struct object *object, void *unused)
{
    (void)unused;
    check_object(object, *own_header(object));
}

static bool may_have_marks(const struct block *block)
{
    return block->kind >= BLOCK_HEADED &&
           (arena.records_all_stores || (arena.is_sweeping && block->epoch != arena.epoch));
}

static void check_blocks(void)
{
    size_t used = 0;
    size_t idle = 0;
    FOR_EACH_BLOCK (block) {
        const bool is_free = bit_test(arena.free, block_index(block));
        REQUIRE(is_free == (block->kind == BLOCK_FREE &&
                            !quarantine_has_block(block_start(block), &(struct header){0})),
                "the map of free blocks is wrong");
        REQUIRE((block->kind == BLOCK_UNTYPED || block->indexed <= block->top) &&
                    block->top <= BLOCK_BYTES,
                "a block overflows");
        REQUIRE(incremental_is_copying() ||
                    (block->fate == FATE_NONE && !block_is_gray(block) && !block->is_protected &&
                     block->side_use == SIDE_REMEMBERED),
                "a block is still part of a collection");
        REQUIRE(block->is_protected || block->is_opened || !block_is_gray(block),
                "a gray block was left unprotected");
        REQUIRE(!block_stays(block) || block->fate != FATE_EVACUATE,
                "a block that has to stay is being evacuated");
        REQUIRE(
            block->kind != BLOCK_UNTYPED ||
                (block->gray_groups == 0 && !block->is_listed_gray && !incremental_is_copying()),
            "a block of untyped objects is still part of a collection");
        REQUIRE(block->kind < BLOCK_HEADED || block->epoch == arena.epoch || arena.is_sweeping,
                "a block was never swept");
        REQUIRE(arena.marks == NULL || may_have_marks(block) || !marks_are_in(block),
                "a mark was left behind");
        used += block->kind >= BLOCK_HEADED;
        idle += is_free && bit_test(arena.resident, block_index(block));
        block_unprotect(block);
    }
    REQUIRE(used == arena.used_blocks && idle == arena.idle_blocks,
            "the counts of blocks are wrong");
}

void verify_heap(void)
{
    check_blocks();
    FOR_EACH_SEGMENT (segment) {
        REQUIRE(segment->run.end <= segment->limit, "a run has passed its limit");
        young_each_in_run(segment, check_young, NULL);
        young_each_survivor(segment, check_young, NULL);
    }
    old_each(check_old, &(uintptr_t){0});
    precise_each(check_slot, &(struct holder){NULL, {0}});
}
