/* The report describes the collection at which pins held the most. Each root is charged with the
 * object that it pins, and with the nursery page or old block round it if it is the first there. */
#include "observe/pin_report.h"

#include "config/options.h"
#include "heap/old.h"
#include "heap/young.h"
#include "observe/symbols.h"
#include "roots/mutator.h"
#include "trap/pages.h"
#include "trap/report.h"
#include "trap/unwind.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MUCH_WASTE (8 * MIB)
enum { MAX_GROUPS = 256, SHOWN_GROUPS = 12, NAME_BYTES = 160 };

struct pin {
    uintptr_t where;
    uintptr_t object;
    size_t bytes;
    size_t held_bytes;
    const struct mutator *thread; /* whose stack `where` is in, if any */
};

struct group {
    char name[NAME_BYTES];
    size_t roots;
    size_t bytes;
    size_t held_bytes;
};

static struct {
    bool has_warned;
    size_t local_count;
    struct buffer pins;
    size_t pin_count;
    size_t worst_bytes;
    const struct mutator *pending_for;
    struct group *groups;
    size_t group_count;
    bool is_naming; /* a thread is reading the pins and writing the groups, without the lock */
} pinning;

static struct pin *pin_at(size_t index)
{
    return (struct pin *)pinning.pins.memory + index;
}

static bool record(struct ambiguous_word word)
{
    const bool young = is_young(word.address);
    if (!young && (!arena_holds(word.address) || block_of(word.address)->is_protected ||
                   block_is_unmoving(block_of(word.address))))
        return false;
    const struct object *object = young ? young_find(word.address) : old_find(word.address);
    const struct header header = object == NULL ? (struct header){0}
                                 : young        ? *own_header(object)
                                                : old_header(object);
    if (header_cell_bytes(header) == 0 ||
        !buffer_reserve(&pinning.pins, (pinning.pin_count + 1) * sizeof(struct pin)))
        return false;
    struct pin *pin = pin_at(pinning.pin_count++);
    *pin = (struct pin){word.where, address_of(object), header_cell_bytes(header), 0, NULL};
    FOR_EACH_THREAD (mutator)
        if (word.where >= mutator->stack.mapped_from && word.where < mutator->stack.range.end)
            pin->thread = mutator;
    return false;
}

static bool count_young(struct ambiguous_word word)
{
    pinning.local_count += is_young(word.address) && young_find(word.address) != NULL;
    return false;
}

static size_t pins_by_locals(void)
{
    pinning.local_count = 0;
    mutators_scan_locals(&(struct ambiguous_scan){.consider = count_young});
    return pinning.local_count;
}

static void warn(size_t explicit_count, size_t waste)
{
    pinning.has_warned = true;
    if (explicit_count > nursery.survivor_count / 2)
        report("warning: %zu pinned objects are wasting %zu KiB; brink_pin holds most of them, so "
               "allocate such objects as fixed instead",
               nursery.survivor_count, waste / KIB);
    else if (pins_by_locals() > nursery.survivor_count / 2)
        report("warning: %zu pinned objects are wasting %zu KiB; local variables hold most of "
               "them, as in a deep recursion (pin_report=1 names the functions)",
               nursery.survivor_count, waste / KIB);
    else if (types.arrays_stay)
        report("warning: %zu pinned objects are wasting %zu KiB; arrays may not move in this "
               "process, and nor may structs that could hold one",
               nursery.survivor_count, waste / KIB);
    else
        report("warning: %zu pinned objects are wasting %zu KiB; declare large global tables with "
               "BRINK_ROOT so that their objects can move (pin_report=1 names the roots)",
               nursery.survivor_count, waste / KIB);
}

void pin_report_note(bool some_found_no_room, struct explicit_pins explicit_pins)
{
    const size_t waste = excess(nursery.pinned_bytes, nursery.survivor_bytes);
    if (!pinning.has_warned && !some_found_no_room && waste > smaller(MUCH_WASTE, commit.limit / 4))
        warn(explicit_pins.young_count, waste);
    if (!options.pin_report || pinning.is_naming)
        return;
    pinning.pin_count = 0;
    struct ambiguous_scan scan = {.consider = record};
    mutators_scan(&scan);
    explicit_pins.scan(&scan);
    pinning.pending_for = mutator_self();
}

bool pin_report_is_pending(void)
{
    return pinning.pending_for != NULL && pinning.pending_for == mutator_self();
}

static int by_object(const void *a, const void *b)
{
    const struct pin *left = a;
    const struct pin *right = b;
    if (left->object != right->object)
        return left->object < right->object ? -1 : 1;
    return (left->where > right->where) - (left->where < right->where);
}

static int by_root(const void *a, const void *b)
{
    return (((const struct pin *)a)->where > ((const struct pin *)b)->where) -
           (((const struct pin *)a)->where < ((const struct pin *)b)->where);
}

static int by_held_bytes(const void *a, const void *b)
{
    return (((const struct group *)a)->held_bytes < ((const struct group *)b)->held_bytes) -
           (((const struct group *)a)->held_bytes > ((const struct group *)b)->held_bytes);
}

static size_t charge_pins(void)
{
    size_t total = 0;
    qsort(pinning.pins.memory, pinning.pin_count, sizeof(struct pin), by_object);
    for (size_t i = 0; i < pinning.pin_count; i++) {
        struct pin *pin = pin_at(i);
        const size_t unit = is_young(pin->object) ? pages_size() : BLOCK_BYTES;
        if (i == 0 || pin->object / unit != pin[-1].object / unit)
            pin->held_bytes = unit;
        else if (pin->object == pin[-1].object)
            pin->bytes = 0;
        total += pin->held_bytes;
    }
    return total;
}

static void add_to_group(const char *name, const struct pin *pin)
{
    size_t index = 0;
    while (index < pinning.group_count && strcmp(pinning.groups[index].name, name) != 0)
        index++;
    if (index == MAX_GROUPS) {
        index--;
        name = "others";
    }
    pinning.group_count = larger(pinning.group_count, index + 1);
    struct group *group = &pinning.groups[index];
    (void)snprintf(group->name, sizeof group->name, "%s", name);
    group->roots++;
    group->bytes += pin->bytes;
    group->held_bytes += pin->held_bytes;
}

/* A word belongs to the last frame whose stack pointer is at or below it. */
struct frame_walk {
    size_t next_pin;
    uintptr_t pc;
    char name[NAME_BYTES];
};

static void charge_frame(struct frame_walk *walk, uintptr_t end)
{
    for (; walk->next_pin < pinning.pin_count && pin_at(walk->next_pin)->where < end;
         walk->next_pin++)
        if (pin_at(walk->next_pin)->thread == mutator_self())
            add_to_group(walk->name, pin_at(walk->next_pin));
}

static bool next_frame(const struct unwind_frame *frame, void *data)
{
    struct frame_walk *walk = data;
    if (!range_holds(mutator_self()->stack.range, frame->stack_pointer))
        return true;
    charge_frame(walk, frame->stack_pointer);
    if (frame->pc != walk->pc) {
        char function[NAME_BYTES - 16];
        unwind_name(frame, function, sizeof function);
        (void)snprintf(walk->name, sizeof walk->name, "frame of %s", function);
        walk->pc = frame->pc;
    }
    return true;
}

static void group_pins(void *unused)
{
    (void)unused;
    char name[NAME_BYTES] = "";
    char symbol[NAME_BYTES - 16];
    struct range named = {0, 0};
    qsort(pinning.pins.memory, pinning.pin_count, sizeof(struct pin), by_root);
    for (size_t i = 0; i < pinning.pin_count; i++) {
        const struct pin *pin = pin_at(i);
        const struct module *module = modules_find(pin->where);
        if (module != NULL && !range_holds(named, pin->where)) {
            named = symbols_name_global(module, pin->where, symbol, sizeof symbol);
            (void)snprintf(name, sizeof name, "global %s", symbol);
        }
        if (module != NULL)
            add_to_group(name, pin);
        else if (pin->where == 0)
            add_to_group("brink_pin", pin);
        else if (pin->thread == NULL)
            add_to_group("registers, thread-locals and coroutines", pin);
        else if (pin->thread != mutator_self())
            add_to_group("other threads' stacks", pin);
    }
    struct frame_walk walk = {.name = "the stack"};
    unwind_walk(NULL, next_frame, &walk);
    charge_frame(&walk, UINTPTR_MAX);
}

void pin_report_name_roots(void)
{
    if (!pin_report_is_pending())
        return;
    pinning.pending_for = NULL;
    const size_t total = pinning.pin_count != 0 ? charge_pins() : 0;
    if (total <= pinning.worst_bytes + pinning.worst_bytes / 8)
        return;
    free(pinning.groups);
    pinning.groups = calloc(MAX_GROUPS, sizeof(struct group));
    pinning.group_count = 0;
    pinning.worst_bytes = total;
    if (pinning.groups == NULL)
        return;
    /* The unwinder waits for the loader's lock, whose holder may be waiting for this one. */
    pinning.is_naming = true;
    lock_drop(&world.lock);
    world_lock_after(group_pins, NULL);
    pinning.is_naming = false;
}

void pin_report_print(void)
{
    report("roots that pin the most memory, at the collection where they held %zu KiB",
           pinning.worst_bytes / KIB);
    if (pinning.is_naming || pinning.group_count == 0)
        return;
    qsort(pinning.groups, pinning.group_count, sizeof(struct group), by_held_bytes);
    report("    held KiB  object bytes       words  root");
    for (size_t i = 0; i < smaller(pinning.group_count, SHOWN_GROUPS); i++) {
        const struct group *group = &pinning.groups[i];
        report("%12zu  %12zu  %10zu  %s", group->held_bytes / KIB, group->bytes, group->roots,
               group->name);
    }
}
