/* Declarations that have to describe more than they seem to: an array of one at the end of a
 * struct, and tagged slots that a function visits. */
#include "regimes.h"

#include <stdlib.h>

typedef uint64_t value;
#define BOX 0xfffc000000000000
BRINK_TAGGED(value, BOX, BOX);

typedef struct {
    long count;
    node *items[1];
} tuple;
BRINK_TYPE(tuple, items);

typedef struct {
    node *name;
    value items[2];
} frame;
BRINK_TAGGED_TYPE(frame, value, name, items);

typedef struct {
    long count;
    struct {
        uintptr_t hash;
        node *key;
    } entries[1];
} table;
BRINK_TYPE(table, entries[0].key);

/* What follows the pointers here is not pointers. */
typedef struct {
    node *pair[2];
    uintptr_t numbers[1];
} record;
BRINK_TYPE(record, pair);

static void *held[4];
BRINK_ROOT(held);

static NOINLINE void fill_open_ended(size_t count)
{
    tuple *t = held[0] = BRINK_NEW_FLEX(tuple, items, count);
    frame *f = held[1] = BRINK_NEW_FLEX(frame, items, count);
    table *h = held[2] = BRINK_NEW_FLEX(table, entries, count);
    record *r = held[3] = BRINK_NEW_FLEX(record, numbers, count);
    node **items = t->items;
    value *values = f->items;
    __typeof__(h->entries[0]) *entries = h->entries;
    uintptr_t *numbers = r->numbers;
    for (size_t i = 0; i < count; i++) {
        BRINK_SET(items[i], witness_new(i));
        BRINK_SET(values[i], BOX | (uintptr_t)witness_new(i));
        BRINK_SET(entries[i].key, witness_new(i));
        numbers[i] = entries[i].hash = (uintptr_t)entries[i].key;
    }
}

static NOINLINE size_t check_open_ended(size_t count)
{
    const value *values = ((const frame *)held[1])->items;
    const __typeof__(((table *)0)->entries[0]) *entries = ((const table *)held[2])->entries;
    const uintptr_t *numbers = ((const record *)held[3])->numbers;
    for (size_t i = 0; i < count; i++) {
        CHECK(witness_is_whole((const node *)(values[i] & ~BOX), i));
        CHECK(witness_is_whole(entries[i].key, i));
        CHECK(numbers[i] == entries[i].hash);
        CHECK(witness_has_moved(entries[i].key) == (numbers[i] != (uintptr_t)entries[i].key));
    }
    return witnesses_moved(((const tuple *)held[0])->items, count);
}

static void open_ended_arrays(void)
{
    static const size_t counts[] = {1, 4, 40, 1000};
    size_t moved = 0;
    for (size_t i = 0; i < sizeof counts / sizeof counts[0]; i++) {
        fill_open_ended(counts[i]);
        regime_collect();
        moved += check_open_ended(counts[i]);
    }
    CHECK_MOST_MOVED(moved, 1045);
}

enum { SLOTS = 200 };

typedef struct {
    value slots[SLOTS];
} machine;

static void trace_machine(void *object, brink_visitor *visitor)
{
    for (size_t i = 0; i < SLOTS; i++)
        BRINK_VISIT_TAGGED(visitor, &((machine *)object)->slots[i], value);
}
BRINK_TRACED_TYPE(machine, trace_machine);

static void visit_machine(brink_visitor *visitor, void *data)
{
    trace_machine(data, visitor);
}

/* Each odd slot is a double whose low bits are the address in the slot before it. */
#define DOUBLE 0x4000000000000000

static NOINLINE void fill_machine(machine *m, struct hidden *doubles)
{
    for (size_t i = 0; i < SLOTS; i += 2) {
        const node *witness = witness_new(i);
        BRINK_SET(m->slots[i], BOX | (uintptr_t)witness);
        BRINK_SET(m->slots[i + 1], DOUBLE | (uintptr_t)witness);
        doubles[i / 2].complement = ~m->slots[i + 1];
    }
}

static NOINLINE void check_machine(const machine *m, const struct hidden *doubles)
{
    size_t moved = 0;
    for (size_t i = 0; i < SLOTS; i += 2) {
        CHECK(witness_is_whole((const node *)(m->slots[i] & ~BOX), i));
        CHECK(m->slots[i + 1] == ~doubles[i / 2].complement);
        moved += witness_has_moved((const node *)(m->slots[i] & ~BOX));
    }
    CHECK_MOST_MOVED(moved, SLOTS / 2);
}

static void tagged_slots_are_visited(void)
{
    struct hidden doubles[2][SLOTS / 2];
    machine *outside = calloc(1, sizeof *outside);
    CHECK(outside != NULL && brink_root_add_callback(visit_machine, outside) == 0);
    fill_machine(outside, doubles[0]);
    fill_machine(held[0] = BRINK_NEW(machine), doubles[1]);
    regime_collect();
    check_machine(outside, doubles[0]);
    check_machine(held[0], doubles[1]);
    CHECK(brink_root_remove_callback(visit_machine, outside) == 0);
    free(outside);
}

int main(void)
{
    regimes_case("an array of one that is used as flexible is traced to its end",
                 open_ended_arrays);
    regimes_case("BRINK_VISIT_TAGGED moves pointers and leaves doubles", tagged_slots_are_visited);
    return tap_done();
}
