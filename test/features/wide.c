/* A tag that reaches into bit 47, and a trace function over a very long object. */
#include "heap.h"
#include "tap.h"

typedef uint64_t boxed;
BRINK_TAGGED(boxed, 0xffff800000000007, 0);

enum { BOXES = 50000 };

static boxed boxes[BOXES];
BRINK_ROOT_TAGGED(boxes, boxed);

static void roots_with_47_bit_addresses(void)
{
    if ((uintptr_t)list_new(1) >> 47 != 0)
        tap_skip("addresses have 48 bits here");
    for (size_t i = 0; i < BOXES; i++)
        boxes[i] = (boxed)list_new(1);
    brink_collect();
    for (size_t i = 0; i < BOXES; i += 2)
        boxes[i] = 0;
    const uint64_t copied = stats_now().copied_bytes;
    brink_collect();
    CHECK(stats_now().copied_bytes > copied);
    for (size_t i = 1; i < BOXES; i += 2)
        CHECK(boxes[i] >> 47 == 0 && list_is_whole((const node *)boxes[i], 1));
}

typedef struct vector {
    size_t length;
    node *items[];
} vector;

static size_t visits;

static void trace_vector(void *object, brink_visitor *visitor)
{
    vector *traced = object;
    for (size_t i = 0; i < traced->length; i++)
        brink_visit(visitor, &traced->items[i]);
    visits += traced->length;
}
BRINK_TRACED_TYPE(vector, trace_vector);

static void filling_is_linear(void)
{
    enum { LENGTH = 500000, GARBAGE_BYTES = 1000 };
    vector *filled = BRINK_NEW_FLEX(vector, items, LENGTH);
    for (size_t i = 0; i < LENGTH; i++) {
        make_garbage(GARBAGE_BYTES);
        filled->length = i + 1;
        BRINK_SET(filled->items[i], list_new(1));
    }
    CHECK_THAT(visits < (size_t)40 * LENGTH, "%zu visits for each item", visits / LENGTH);
    CHECK(list_is_whole(filled->items[0], 1));
}

int main(void)
{
    tap_case("a compaction keeps roots whose tag has 17 bits", "major=compact",
             roots_with_47_bit_addresses);
    tap_case("filling a large traced object takes linear time", "", filling_is_linear);
    return tap_done();
}
