/* Trace functions, indirections and root callbacks. */
#include "regimes.h"

#include <stdlib.h>

enum { COUNT = 1000 };

typedef struct {
    bool is_pointer;
    union {
        node *pointer;
        uintptr_t number;
    };
} variant;

static void variant_trace(void *object, brink_visitor *visitor)
{
    variant *self = object;
    if (self->is_pointer)
        brink_visit(visitor, &self->pointer);
}

BRINK_TRACED_TYPE(variant, variant_trace);

/* Only the first `used` slots mean anything. */
typedef struct {
    size_t used;
    node *slots[];
} frame;

static void frame_trace(void *object, brink_visitor *visitor)
{
    frame *self = object;
    for (size_t i = 0; i < self->used; i++)
        brink_visit(visitor, &self->slots[i]);
}

BRINK_TRACED_TYPE(frame, frame_trace);

typedef struct thunk {
    void *value; /* NULL until it is evaluated */
    node *code;
} thunk;

static void thunk_trace(void *object, brink_visitor *visitor)
{
    thunk *self = object;
    brink_visit(visitor, &self->value);
    brink_visit(visitor, &self->code);
}

static void *thunk_indirection(void *object)
{
    thunk *self = object;
    return self->value != NULL ? &self->value : NULL;
}

BRINK_INDIRECT_TYPE(thunk, thunk_trace, thunk_indirection);

static void *roots[COUNT];
BRINK_ROOT(roots);

/* A collection must not see the flag and the word disagree. */
static NOINLINE void variant_set(variant *self, size_t id, bool is_pointer)
{
    node *witness = regime_keep(witness_new(id));
    brink_critical_begin();
    self->is_pointer = is_pointer;
    BRINK_SET(self->pointer, witness);
    brink_critical_end();
}

static void check_variants(variant *(*at)(size_t index))
{
    for (size_t round = 0; round < 2; round++) {
        static uintptr_t hidden[COUNT];
        for (size_t i = 0; i < COUNT; i++) {
            variant_set(at(i), i, (i + round) % 2 == 0);
            hidden[i] = ~at(i)->number;
        }
        regime_collect();
        size_t moved = 0;
        for (size_t i = 0; i < COUNT; i++) {
            const variant *self = at(i);
            CHECK(self->is_pointer ? witness_is_whole(self->pointer, i)
                                   : self->number == ~hidden[i]);
            moved += self->is_pointer && witness_has_moved(self->pointer);
        }
        CHECK_MOST_MOVED(moved, COUNT / 2);
    }
}

static variant *single_variant(size_t index)
{
    return roots[index];
}

static variant *variant_in_array(size_t index)
{
    return (variant *)roots[0] + index;
}

static void unions(void)
{
    for (size_t i = 0; i < COUNT; i++)
        roots[i] = BRINK_NEW(variant);
    check_variants(single_variant);
    roots[0] = BRINK_NEW_ARRAY(variant, COUNT);
    check_variants(variant_in_array);
}

static void variable_layouts(void)
{
    static const size_t lengths[] = {100, 400, 30000};
    for (size_t i = 0; i < 3; i++) {
        frame *self = roots[i] = BRINK_NEW_FLEX(frame, slots, lengths[i] + 1);
        self->used = lengths[i];
        self->slots[lengths[i]] = (node *)((char *)self + 1);
    }
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < 3; i++)
            witnesses_fill(((frame *)regime_keep(roots[i]))->slots, lengths[i]);
        regime_collect();
        for (size_t i = 0; i < 3; i++) {
            const frame *self = roots[i];
            const size_t moved = witnesses_moved(self->slots, lengths[i]);
            CHECK_MOST_MOVED(moved, lengths[i]);
            CHECK((uintptr_t)self->slots[lengths[i]] % 8 == 1);
        }
    }
}

static NOINLINE thunk *thunk_new(void *value)
{
    thunk *made = BRINK_NEW(thunk);
    made->value = value;
    made->code = list_new(3);
    return made;
}

static size_t count_short_circuited(node *const *values)
{
    size_t count = 0;
    for (size_t i = 0; i < COUNT; i++) {
        const void *at = roots[i];
        count += at == values[i];
        for (; at != values[i]; at = ((const thunk *)at)->value)
            CHECK(list_is_whole(((const thunk *)at)->code, 3));
        CHECK(witness_is_whole(values[i], i));
    }
    return count;
}

static void indirections(void)
{
    node **values = brink_new_pointers(COUNT);
    witnesses_fill(values, COUNT);
    for (size_t i = 0; i < COUNT; i++)
        roots[i] = thunk_new(thunk_new(regime_keep(values[i])));
    regime_collect();
    CHECK(count_short_circuited(values) >= COUNT - STALE_WORDS);

    for (size_t i = 0; i < COUNT; i++)
        roots[i] = thunk_new(NULL);
    regime_collect();
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(((thunk *)roots[i])->value, values[i]);
    regime_collect();
    CHECK(count_short_circuited(values) >= COUNT - STALE_WORDS);
}

static void long_chain_of_indirections(void)
{
    enum { LENGTH = 100000 };
    thunk *first = roots[0] = thunk_new(NULL);
    thunk *last = first;
    for (size_t i = 0; i < LENGTH; i++) {
        thunk *next = BRINK_NEW(thunk);
        BRINK_SET(last->value, next);
        last = next;
    }
    BRINK_SET(last->value, witness_new(1));
    roots[1] = last->value;
    regime_collect();
    size_t left = 0;
    for (const thunk *at = roots[0]; at != roots[1]; at = at->value)
        left++;
    CHECK(left <= STALE_WORDS && witness_is_whole(roots[1], 1));
}

static void loops_of_indirections(void)
{
    for (size_t i = 0; i < 50; i++) {
        thunk *last = thunk_new(NULL);
        thunk *first = last;
        for (size_t length = 0; length < i; length++)
            first = thunk_new(first);
        BRINK_SET(last->value, first);
        roots[i] = first;
    }
    regime_collect();
    for (size_t i = 0; i < 50; i++) {
        const thunk *at = roots[i];
        for (size_t step = 0; step < 100; step++, at = at->value)
            CHECK(list_is_whole(at->code, 3));
    }
}

static void visit_frame(brink_visitor *visitor, void *data)
{
    frame_trace(data, visitor);
}

static void root_callbacks(void)
{
    frame *stack = calloc(1, sizeof *stack + COUNT * sizeof(node *));
    CHECK(stack != NULL && brink_root_add_callback(visit_frame, stack) == 0);
    stack->used = COUNT;
    brink_weak **watch = brink_new_pointers(COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        stack->slots[i] = witness_new(i);
        BRINK_SET(watch[i], brink_weak_new(stack->slots[i]));
    }
    regime_collect();
    CHECK(witnesses_moved(stack->slots, COUNT) >= COUNT - STALE_WORDS);

    for (size_t used = COUNT / 2, round = 0; round < 2; round++, used = 0) {
        if (used != 0)
            stack->used = used;
        else
            CHECK(brink_root_remove_callback(visit_frame, stack) == 0);
        regime_collect();
        witnesses_moved(stack->slots, used);
        size_t alive = 0;
        for (size_t i = 0; i < COUNT; i++)
            alive += brink_weak_get(watch[i]) != NULL;
        CHECK(alive >= used && alive <= used + STALE_WORDS);
    }
    free(stack);
}

int main(void)
{
    regimes_case("a union is traced as its flag says", unions);
    regimes_case("a trace function decides the length, small or large", variable_layouts);
    regimes_case("indirections are short-circuited, young or old", indirections);
    regimes_case("a long chain of them collapses", long_chain_of_indirections);
    regimes_case("a loop of them does no harm", loops_of_indirections);
    regimes_case("a root callback holds just what it visits", root_callbacks);
    return tap_done();
}
