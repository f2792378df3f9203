/* Each kind of object: zeroed, aligned, traced and moved. */
#include "tap.h"
#include "witness.h"

#include <string.h>

enum { COUNT = 200 };

typedef struct record {
    long before;
    struct {
        char letter;
        node *pointer;
    } inner;
    node *several[3];
    double after;
} record;
BRINK_TYPE(record, inner.pointer, several);

/* Too long for the map in a header. */
typedef struct wide {
    char padding[1000];
    node *slots[COUNT];
} wide;
BRINK_TYPE(wide, slots);

typedef struct vector {
    size_t length;
    node *items[];
} vector;
BRINK_TYPE(vector, items);

typedef struct table {
    node *name;
    record rows[];
} table;
BRINK_TYPE_WITH_TAIL(table, rows, record, name);

#define DEFINE_ALIGNED(bytes)          \
    typedef struct {                   \
        _Alignas(bytes) node *pointer; \
    } aligned_##bytes;                 \
    BRINK_TYPE(aligned_##bytes, pointer)
DEFINE_ALIGNED(16);
DEFINE_ALIGNED(32);
DEFINE_ALIGNED(64);
DEFINE_ALIGNED(256);
DEFINE_ALIGNED(4096);

static void *held[COUNT];
BRINK_ROOT(held);
static struct hidden places[COUNT];

static bool is_filled(const void *memory, size_t bytes, unsigned char with)
{
    const unsigned char *at = memory;
    return bytes == 0 || (at[0] == with && memcmp(at, at + 1, bytes - 1) == 0);
}

static void hold(size_t i, void *object)
{
    held[i] = object;
    places[i] = hide(object);
}

static size_t collect_and_count_moved(void)
{
    collect_in_every_way();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++)
        moved += held[i] != NULL && !is_at(held[i], places[i]);
    return moved;
}

static void record_fill(record *row, size_t id)
{
    CHECK(is_filled(row, sizeof *row, 0));
    row->before = (long)id;
    row->after = (double)id;
    BRINK_SET(row->inner.pointer, witness_new(id));
    witnesses_fill(row->several, 3);
}

static void record_check(const record *row, size_t id)
{
    CHECK(row->before == (long)id && row->after == (double)id);
    CHECK(witness_is_whole(row->inner.pointer, id));
    witnesses_moved(row->several, 3);
}

static void structs(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        hold(i, BRINK_NEW(record));
        record_fill(held[i], i);
    }
    CHECK(collect_and_count_moved() >= COUNT - STALE_WORDS);
    for (size_t i = 0; i < COUNT; i++)
        record_check(held[i], i);
}

static void wide_struct(void)
{
    wide *object = BRINK_NEW(wide);
    witnesses_fill(object->slots, COUNT);
    collect_in_every_way();
    CHECK(witnesses_moved(object->slots, COUNT) >= COUNT - STALE_WORDS);
}

/* In the cases that follow, object i has i elements, so the longer ones are large objects. */

static void arrays_of_structs(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        record *rows = BRINK_NEW_ARRAY(record, i);
        hold(i, rows);
        for (size_t row = 0; row < i; row++)
            record_fill(&rows[row], row);
    }
    CHECK(collect_and_count_moved() >= COUNT / 4);
    for (size_t i = 0; i < COUNT; i++)
        for (size_t row = 0; row < i; row++)
            record_check((record *)held[i] + row, row);
}

static void flexible_structs(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        table *made = BRINK_NEW_FLEX(table, rows, i);
        hold(i, made);
        BRINK_SET(made->name, witness_new(i));
        for (size_t row = 0; row < i; row++)
            record_fill(&made->rows[row], row);
    }
    CHECK(collect_and_count_moved() >= COUNT / 4);
    for (size_t i = 0; i < COUNT; i++) {
        const table *made = held[i];
        CHECK(witness_is_whole(made->name, i));
        for (size_t row = 0; row < i; row++)
            record_check(&made->rows[row], row);
    }
}

static void flexible_pointers(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        vector *made = BRINK_NEW_FLEX(vector, items, 4 * i);
        CHECK(is_filled(made, sizeof *made + 4 * i * sizeof(node *), 0));
        hold(i, made);
        made->length = 4 * i;
        witnesses_fill(made->items, made->length);
    }
    CHECK(collect_and_count_moved() >= COUNT / 2);
    for (size_t i = 0; i < COUNT; i++) {
        const vector *made = held[i];
        CHECK(made->length == 4 * i);
        CHECK(witnesses_moved(made->items, 4 * i) + STALE_WORDS >= 4 * i);
    }
}

static void pointer_arrays(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        hold(i, brink_new_pointers(4 * i));
        CHECK(is_filled(held[i], 4 * i * sizeof(node *), 0));
        witnesses_fill(held[i], 4 * i);
    }
    CHECK(collect_and_count_moved() >= COUNT / 2);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(witnesses_moved(held[i], 4 * i) + STALE_WORDS >= 4 * i);
}

/* Later rounds get memory that earlier ones have dirtied. */
static void bytes(void)
{
    for (size_t round = 0; round < 4; round++) {
        for (size_t i = 0; i < COUNT; i++) {
            const size_t size = i * i + round;
            hold(i, brink_new_bytes(size));
            CHECK(is_filled(held[i], size, 0));
            CHECK(size == 0 || brink_size(held[i]) == (size + 7) / 8 * 8);
            memset(held[i], (int)i, size);
        }
        CHECK(collect_and_count_moved() >= COUNT / 5);
        for (size_t i = 0; i < COUNT; i++) {
            CHECK((uintptr_t)held[i] % _Alignof(max_align_t) == 0);
            CHECK(is_filled(held[i], i * i + round, (unsigned char)i));
        }
    }
}

static void strings(void)
{
    char text[COUNT] = "";
    for (size_t i = 0; i < COUNT; i++) {
        hold(i, i % 2 == 0 ? brink_strdup(text) : brink_try_strdup(text));
        text[i] = 's';
    }
    CHECK(collect_and_count_moved() >= COUNT - STALE_WORDS);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(strlen(held[i]) == i && is_filled(held[i], i, 's'));
}

static void growing_arrays(void)
{
    node **slots = brink_new_pointers(0);
    record *rows = BRINK_NEW_ARRAY(record, 0);
    size_t length = 0;
    for (size_t capacity = 1; capacity < 10000; capacity *= 3) {
        slots = brink_resize(slots, capacity);
        rows = brink_resize(rows, capacity);
        for (; length < capacity; length++) {
            CHECK(slots[length] == NULL);
            BRINK_SET(slots[length], witness_new(length));
            record_fill(&rows[length], length);
        }
    }
    collect_in_every_way();
    CHECK(witnesses_moved(slots, length) >= length - STALE_WORDS);
    for (size_t i = 0; i < length; i++)
        record_check(&rows[i], i);
    slots = brink_resize(slots, 2);
    CHECK(brink_size(slots) == 2 * sizeof(node *) && witness_is_whole(slots[1], 1));
    const char *cut = brink_resize(brink_strdup("abcdefg"), 3);
    CHECK(memcmp(brink_resize(cut, 8), "abc\0\0\0\0", 8) == 0);
}

static void over_aligned(void)
{
    static const size_t alignments[] = {16, 32, 64, 256, 4096, 64, 32, 256};
    for (size_t i = 0; i < COUNT; i++) {
        void *const choices[] = {BRINK_NEW(aligned_16),     BRINK_NEW(aligned_32),
                                 BRINK_NEW(aligned_64),     BRINK_NEW(aligned_256),
                                 BRINK_NEW(aligned_4096),   BRINK_NEW_ARRAY(aligned_64, i),
                                 BRINK_NEW_OLD(aligned_32), BRINK_NEW_ARRAY(aligned_256, 3)};
        hold(i, choices[i % 8]);
        CHECK((uintptr_t)held[i] % alignments[i % 8] == 0);
        BRINK_SET(*(node **)held[i], witness_new(i));
    }
    CHECK(collect_and_count_moved() >= COUNT / 4);
    for (size_t i = 0; i < COUNT; i++)
        CHECK((uintptr_t)held[i] % alignments[i % 8] == 0 &&
              witness_is_whole(*(node **)held[i], i));
}

static void large_objects(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        hold(i, brink_new_pointers(1024 + 64 * i));
        witnesses_fill(held[i], 2);
    }
    for (size_t i = 0; i < COUNT; i += 2)
        held[i] = NULL;
    const uint64_t before = stats_now().live_bytes;
    CHECK(collect_and_count_moved() == 0);
    CHECK(stats_now().live_bytes < before / 3 * 2 && stats_now().copied_bytes < MIB);
    for (size_t i = 1; i < COUNT; i += 2)
        witnesses_moved(held[i], 2);
}

int main(void)
{
    static const char *const modes[] = {"verify=1", "backing=brk,stress=20000"};
    for (size_t i = 0; i < sizeof modes / sizeof modes[0]; i++) {
        tap_case("structs with nested and array fields", modes[i], structs);
        tap_case("a struct with pointers far from its start", modes[i], wide_struct);
        tap_case("arrays of structs", modes[i], arrays_of_structs);
        tap_case("flexible arrays of structs", modes[i], flexible_structs);
        tap_case("flexible arrays of pointers", modes[i], flexible_pointers);
        tap_case("pointer arrays", modes[i], pointer_arrays);
        tap_case("bytes", modes[i], bytes);
        tap_case("strings", modes[i], strings);
        tap_case("arrays that grow and shrink", modes[i], growing_arrays);
        tap_case("over-aligned types", modes[i], over_aligned);
    }
    tap_case("large objects are freed but never copied", "verify=1", large_objects);
    return tap_done();
}
