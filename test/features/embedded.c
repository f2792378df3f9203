/* Declarations that name embedded structs, and BRINK_SET as an expression. */
#include "regimes.h"

#include <signal.h>

enum { COUNT = 200, CORNERS = 20 };

typedef struct {
    node *a;
    uintptr_t number;
    node *b;
} point;
BRINK_TYPE(point, a, b);

typedef struct {
    long width;
    point from, to;
} line;
BRINK_TYPE(line, BRINK_EMBEDDED(from, point), BRINK_EMBEDDED(to, point));

typedef uint64_t value;
BRINK_TAGGED(value, 1, 0);

struct cell {
    value head, tail;
};
BRINK_TAGGED_TYPE(struct cell, value, head, tail);

typedef struct {
    node *name;
    line edge;
    point corners[CORNERS][2];
    struct cell cell;
    point rest[];
} shape;
BRINK_TYPE_WITH_TAIL(shape, rest, point, name, BRINK_EMBEDDED(edge, line),
                     BRINK_EMBEDDED(corners, point), BRINK_EMBEDDED(cell, struct cell));

typedef struct {
    long count;
    point points[1];
} path;
BRINK_TYPE(path, BRINK_EMBEDDED(points, point));

static shape *shapes[COUNT];
BRINK_ROOT(shapes);
static path *paths[COUNT];
BRINK_ROOT(paths);

/* The number and the immediate look like pointers, and must be left as they are. */
static NOINLINE void fill(size_t i)
{
    shape *s = shapes[i];
    node *decoy = witness_new(0);
    BRINK_SET(s->name, witness_new(1));
    BRINK_SET(s->edge.to, (point){witness_new(2), (uintptr_t)decoy, witness_new(3)});
    BRINK_SET(s->corners[i % CORNERS][1].b, witness_new(4));
    BRINK_SET(s->cell, (struct cell){(value)witness_new(5), (value)decoy | 1});
    BRINK_SET(s->rest[1].a, witness_new(6));
    BRINK_SET(paths[i]->points[i % 30].b, witness_new(7));
    s->edge.width = (long)hide(decoy).complement;
}

static NOINLINE size_t check(size_t i)
{
    const shape *s = shapes[i];
    node *const all[] = {witness_new(0),
                         s->name,
                         s->edge.to.a,
                         s->edge.to.b,
                         s->corners[i % CORNERS][1].b,
                         (node *)s->cell.head,
                         s->rest[1].a,
                         paths[i]->points[i % 30].b};
    CHECK(s->edge.to.number == ~(uintptr_t)s->edge.width);
    CHECK(s->cell.tail == (s->edge.to.number | 1));
    return witnesses_moved(all, 8);
}

static void pointers_are_followed(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        shapes[i] = regime_keep(BRINK_NEW_FLEX(shape, rest, 2));
        paths[i] = BRINK_NEW_FLEX(path, points, 30);
        if (i == COUNT / 2)
            regime_collect();
    }
    for (size_t i = 0; i < COUNT; i++)
        fill(i);
    regime_collect();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++)
        moved += check(i);
    CHECK_MOST_MOVED(moved, 7 * COUNT);
}

static void store_has_a_value(void)
{
    line *l = BRINK_NEW(line);
    node *list = list_new(2);
    int calls = 0;
    CHECK(BRINK_SET(l->from.a, (calls++, list)) == list && calls == 1);
    CHECK(BRINK_SET_ATOMIC(l->from.b, list->left) == list->left && l->from.b == list->left);
    const point stored = BRINK_SET(l->to, (point){l->from.b, 7, l->to.a});
    CHECK(stored.a == list->left && stored.number == 7 && stored.b == NULL && l->to.number == 7);
}

static shape *old_shape(void)
{
    shapes[0] = BRINK_NEW_FLEX(shape, rest, 1000);
    brink_collect();
    return shapes[0];
}

static void plain_store_in_nested(void)
{
    old_shape()->edge.to.b = (node *)((char *)witness_new(0) + 8);
    brink_collect_young();
}

static void plain_store_in_array(void)
{
    old_shape()->corners[3][1].a = (node *)((char *)witness_new(0) + 8);
    brink_collect_young();
}

/* A declaration that is refused would end this program as it loads, so here the description is
 * handed over later, as the declaration's constructor would do it. */
static void embed(struct brink_impl_type *first, struct brink_impl_type *second, size_t offset)
{
    const struct brink_impl_field fields[] = {
        {"one", 0, 1, false, first}, {"two", offset, 1, false, second}, {0}};
    brink_impl_type_add(
        &(struct brink_impl_type){.name = "outer", .size = 4096, .alignment = 8, .fields = fields});
}

typedef uint64_t boxed;
BRINK_TAGGED(boxed, 3, 2);

typedef struct {
    void *held;
} traced;

static void trace(void *object, brink_visitor *visitor)
{
    brink_visit(visitor, &((traced *)object)->held);
}
BRINK_TRACED_TYPE(traced, trace);

static void two_taggings(void)
{
    embed(&brink_impl_type_struct_cell, &brink_impl_type_boxed, 64);
}

static void traced_inner(void)
{
    embed(&brink_impl_type_point, &brink_impl_type_traced, 64);
}

static void flexible_inner(void)
{
    embed(&brink_impl_type_point, &brink_impl_type_shape, 64);
}

static void packed_inner(void)
{
    embed(&brink_impl_type_point, &brink_impl_type_point, 65);
}

int main(void)
{
    regimes_case("nested, repeated and tagged members are followed", pointers_are_followed);
    tap_case("a store has the value that it stored", NULL, store_has_a_value);
    tap_case_dies("verify names a nested field", "verify=1", plain_store_in_nested, SIGABRT,
                  "verify: shape.edge.to.b,");
    tap_case_dies("verify names a field in an array", "verify=1", plain_store_in_array, SIGABRT,
                  "verify: shape.corners[7].a,");
    tap_case_dies("two taggings are refused", NULL, two_taggings, SIGABRT,
                  "outer has two different taggings, in one and in two");
    tap_case_dies("a traced member is refused", NULL, traced_inner, SIGABRT,
                  "traced cannot be embedded as outer.two: it has a trace function");
    tap_case_dies("a member with a tail is refused", NULL, flexible_inner, SIGABRT,
                  "it ends in a flexible array");
    tap_case_dies("a packed member is refused", NULL, packed_inner, SIGABRT,
                  "its pointers would not be aligned");
    return tap_done();
}
