#include "roots.h"

#include "access.h"
#include "attempt.h"
#include "choice.h"

#include <stdlib.h>

enum { FEW_SLOTS = 12, LONGEST_WALK = 12 };

enum sort { DECLARED, DECLARED_TAGGED, GLOBAL, PINNED, ADDED_TAGGED, CALLBACK, ADDED, SORTS };

static const struct kind root_kinds[SORTS] = {
    [DECLARED] = {.name = "BRINK_ROOT", .head = "", .element = "p"},
    [DECLARED_TAGGED] = {.name = "BRINK_ROOT_TAGGED", .head = "", .element = "n"},
    [GLOBAL] = {.name = "ambiguous range", .head = "", .element = "a"},
    [PINNED] = {.name = "list of pins", .head = "", .element = "x"},
    [ADDED_TAGGED] = {.name = "tagged root range", .head = "", .element = "l"},
    [CALLBACK] = {.name = "root callback", .head = "", .element = "l"},
    [ADDED] = {.name = "root range", .head = "", .element = "p"}};

static void *declared[FEW_SLOTS];
BRINK_ROOT(declared);
static nan_boxed declared_tagged[FEW_SLOTS];
BRINK_ROOT_TAGGED(declared_tagged, nan_boxed);
static void *revived[FEW_SLOTS];
BRINK_ROOT(revived);
static word global[FEW_SLOTS];

/* The revived come first, so that place() can leave them out. */
static struct {
    struct ref ranges[SORTS + 1];
    size_t count;
} roots;

static struct ref describe(enum sort sort, void *slots, size_t count)
{
    return adopt(slots, &root_kinds[sort], count, true);
}

struct ref ambiguous_range(word *slots, size_t count)
{
    return describe(GLOBAL, slots, count);
}

static void keep(enum sort sort, void *slots, size_t count)
{
    roots.ranges[roots.count] = describe(sort, slots, count);
    roots.ranges[roots.count++].shadow->is_root = true;
}

static void visit_slots(brink_visitor *visitor, void *data)
{
    word *slots = data;
    for (size_t i = 0; i < FEW_SLOTS; i++)
        if (slots[i] & 1)
            brink_visit(visitor, &slots[i]);
}

static void keep_in_malloc_memory(enum sort sort, size_t count)
{
    word *slots = model_allocate(count, sizeof *slots);
    const int result = sort == ADDED          ? brink_root_add(slots, count)
                       : sort == ADDED_TAGGED ? BRINK_ROOT_ADD_TAGGED(slots, count, low_tagged)
                       : sort == CALLBACK     ? brink_root_add_callback(visit_slots, slots)
                                              : 0;
    if (result == 0) {
        keep(sort, slots, count);
        return;
    }
    attempt_was_refused();
    free(slots);
}

void roots_add(size_t slots)
{
    keep(DECLARED, (void *)revived, FEW_SLOTS);
    keep(DECLARED, (void *)declared, FEW_SLOTS);
    keep(DECLARED_TAGGED, declared_tagged, FEW_SLOTS);
    keep(GLOBAL, global, FEW_SLOTS);
    for (enum sort sort = PINNED; sort < SORTS; sort++)
        keep_in_malloc_memory(sort, sort == ADDED ? slots : FEW_SLOTS);
}

void clear_range(struct ref range)
{
    for (size_t i = 0; i < range.shadow->words; i++) {
        store(range, i, NO_REF);
        range.object[i] = range.shadow->values[i].bits = 0;
    }
}

void roots_remove(void)
{
    for (; roots.count > 0; roots.count--) {
        const struct ref range = roots.ranges[roots.count - 1];
        const enum sort sort = (enum sort)(range.shadow->kind - root_kinds);
        clear_range(range);
        range.shadow->is_root = false;
        if (sort == ADDED || sort == ADDED_TAGGED)
            brink_root_remove(range.object);
        if (sort == CALLBACK)
            brink_root_remove_callback(visit_slots, range.object);
        if (sort >= PINNED)
            free(range.object);
    }
}

size_t roots_count(void)
{
    return roots.count;
}

struct ref roots_at(size_t index)
{
    return roots.ranges[index];
}

struct ref roots_for_revived(void)
{
    return roots.ranges[0];
}

/* The last range is the large one. */
static struct ref pick_range(size_t first)
{
    return roots.ranges[one_in(3) ? first + choose_below(roots.count - first) : roots.count - 1];
}

size_t pick_word(const struct shadow *shadow)
{
    size_t index = choose_below(shadow->words);
    for (size_t tries = 0; tries < 3 && !can_point(shadow, index); tries++)
        index = choose_below(shadow->words);
    return index;
}

struct ref pick(void)
{
    struct ref at = pick_range(0);
    for (size_t steps = 2 + choose_below(LONGEST_WALK); steps > 0 && at.shadow->words != 0;
         steps--) {
        const struct ref next = load(at, pick_word(at.shadow));
        at = next.shadow != NULL ? next : at;
    }
    return at.shadow->is_root ? NO_REF : at;
}

/* It prefers an empty word, so that the graph grows. */
void place(struct ref ref)
{
    struct ref holder = one_in(4) ? NO_REF : pick();
    if (holder.shadow == NULL || holder.shadow->words == 0)
        holder = pick_range(1);
    size_t index = pick_word(holder.shadow);
    if (load(holder, index).shadow != NULL)
        index = pick_word(holder.shadow);
    store(holder, index, ref);
}
