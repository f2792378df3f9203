/* Operations that allocate. */
#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "tally.h"

#include <string.h>

struct order {
    const struct kind *kind;
    enum form form;
    size_t elements;
    word *object;
};

static void fill_order(void *data)
{
    struct order *order = data;
    order->object = order->kind->allocate(order->form, order->elements);
    if (order->object == NULL) {
        REQUIRE(order->form % 2 == FORM_TRY, "an allocation that cannot fail gave NULL");
        attempt_was_refused();
    }
}

struct ref create(enum kind_index kind, enum form form, size_t elements)
{
    struct order order = {&kinds[kind], form, elements, NULL};
    if (!attempt(fill_order, &order) || order.object == NULL)
        return NO_REF;
    const bool is_fixed =
        form >= FORM_FIXED || kind == KIND_FIXED_BYTES || kind_is_untyped(order.kind);
    const struct ref ref = adopt(order.object, order.kind, elements, is_fixed);
    if (kind >= UNAMBIGUOUS_KINDS)
        tally(TALLY_UNTYPED);
    for (size_t i = 0; i < ref.shadow->words; i++)
        REQUIRE(ref.object[i] == 0, "word %zu of a new %s is not 0", i, order.kind->name);
    if (order.kind->head[0] == ROLE_STAMP)
        ref.object[0] = ref.shadow->values[0].bits = random_bits();
    inspect(ref);
    return ref;
}

static enum form choose_form(enum kind_index kind)
{
    if (kind < STRUCT_KINDS && one_in(6))
        return (enum form)(FORM_OLD + choose_below(FORM_TRY_FIXED - FORM_OLD + 1));
    return one_in(4) ? FORM_TRY : FORM_PLAIN;
}

static struct ref create_any_form(enum kind_index kind)
{
    return create(kind, choose_form(kind), choose_element_count(&kinds[kind]));
}

struct ref create_small(void)
{
    if (untyped_are_allowed() && one_in(6))
        return create(KIND_UNTYPED, choose_form(KIND_UNTYPED), choose_below(8));
    return create_any_form((enum kind_index)choose_below(KIND_THUNK + 1));
}

/* Mostly few. Else about the size of the largest object that moves, or a few blocks' worth. */
size_t choose_element_count(const struct kind *kind)
{
    const size_t element_words = strlen(kind->element);
    if (element_words == 0)
        return 0;
    if (one_in(200))
        return (3000 + choose_below(12000)) / element_words;
    if (one_in(30))
        return (496 + choose_below(24)) / element_words;
    return one_in(10) ? choose_below(800) / element_words : choose_below(12);
}

static enum kind_index choose_kind(void)
{
    if (untyped_are_allowed() && one_in(4))
        return one_in(8) ? KIND_UNTYPED_ALIGNED : KIND_UNTYPED;
    return (enum kind_index)choose_below(UNAMBIGUOUS_KINDS);
}

static struct ref create_linked(void)
{
    const struct ref ref = one_in(2) ? create_any_form(choose_kind()) : create_small();
    if (ref.shadow == NULL)
        return ref;
    for (size_t stores = choose_below(4); stores > 0 && ref.shadow->words != 0; stores--)
        store(ref, choose_below(ref.shadow->words), one_in(2) ? pick() : create_small());
    return ref;
}

void add_object(void)
{
    const struct ref ref = create_linked();
    if (ref.shadow != NULL)
        place(ref);
}

/* Many of one type, which is what makes it lose its headers. */
void add_chain(void)
{
    const enum kind_index kind = (enum kind_index)choose_below(one_in(2) ? LINKED_KINDS : 4);
    const enum form form = one_in(4) ? choose_form(kind) : FORM_PLAIN;
    struct ref chain = pick();
    for (size_t length = choose_below(400); length > 0; length--) {
        const struct ref head = create(kind, form, 0);
        if (head.shadow == NULL)
            break;
        store_with(BARRIER_NONE, head, head.shadow->words - 1, chain);
        chain = head;
    }
    place(chain);
}

/* Each array's last word is the next array, and the tracer has all the others still to do when it
 * goes there. So its stack overflows, and it has to reach the rest in some other way. */
void add_comb(void)
{
    enum { TEETH = 500, TEETH_PER_TARGET = 100, MIN_LENGTH = 36 };
    struct ref comb = pick();
    struct ref target = NO_REF;
    for (size_t length = MIN_LENGTH + choose_below(12); length > 0; length--) {
        const struct ref array = create(KIND_POINTERS, FORM_PLAIN, TEETH + 1);
        if (array.shadow == NULL)
            break;
        for (size_t i = 0; i < TEETH; i++) {
            if (i % TEETH_PER_TARGET == 0)
                target = create_linked();
            store_with(BARRIER_SET, array, i, target);
        }
        store(array, TEETH, comb);
        comb = array;
    }
    place(comb);
}

struct tree {
    unsigned depth;
    uint64_t stamp;
    branch *root;
};

/* As a program would write it, for the optimiser to do its worst with. */
static branch *grow(unsigned depth, uint64_t stamp)
{
    branch *node = BRINK_NEW(branch);
    node->stamp = stamp;
    if (depth > 0) {
        node->left = grow(depth - 1, stamp * 2);
        node->right = grow(depth - 1, stamp * 2 + 1);
    }
    return node;
}

static void grow_tree(void *data)
{
    struct tree *tree = data;
    tree->root = grow(tree->depth, tree->stamp);
}

static struct ref adopt_tree(branch *node, unsigned depth, uint64_t stamp)
{
    REQUIRE(node != NULL && node->stamp == stamp, "a new tree has lost a branch");
    const struct ref ref = adopt(node, &kinds[KIND_BRANCH], 0, false);
    ref.shadow->values[0].bits = stamp;
    if (depth > 0) {
        ref.shadow->values[1].target = adopt_tree(node->left, depth - 1, stamp * 2).shadow;
        ref.shadow->values[2].target = adopt_tree(node->right, depth - 1, stamp * 2 + 1).shadow;
    }
    return ref;
}

void add_tree(void)
{
    struct tree tree = {(unsigned)choose_below(8), random_bits(), NULL};
    if (attempt(grow_tree, &tree))
        place(adopt_tree(tree.root, tree.depth, tree.stamp));
}

/* Rule 2's exception, stretched: the struct is shared, and collections pass between the stores. */
void add_with_plain_stores(void)
{
    const struct ref held = create_any_form((enum kind_index)choose_below(STRUCT_KINDS));
    if (held.shadow == NULL)
        return;
    for (size_t stores = 1 + choose_below(8); stores > 0; stores--) {
        if (one_in(3))
            place(held);
        if (one_in(40))
            collect_young();
        operate();
        store_with(BARRIER_NONE, held, pick_word(held.shadow), create_small());
    }
    place(held);
    BRINK_KEEP_ALIVE(held.object);
}

static void litter(void *data)
{
    for (size_t count = *(const size_t *)data; count > 0; count--) {
        entry *garbage = BRINK_NEW(entry);
        REQUIRE(garbage->key == NULL && garbage->data == 0, "a new struct is not zeroed");
        garbage->value = garbage;
        garbage->data = decoy_bits(garbage);
        BRINK_KEEP_ALIVE(garbage);
    }
    REQUIRE(strcmp(brink_strdup(__func__), __func__) == 0, "a string's copy differs from it");
}

void add_garbage(void)
{
    size_t count = choose_below(256);
    attempt(litter, &count);
}
