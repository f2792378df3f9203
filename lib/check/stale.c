#include "check/stale.h"

#include "check/undeclared.h"
#include "collect/pause.h"
#include "heap/old.h"
#include "heap/quarantine.h"
#include "heap/types.h"
#include "heap/young.h"
#include "roots/mutator.h"
#include "trap/fault.h"
#include "trap/report.h"

#include <signal.h>

/* A search of the heap for a word that points at, into or just past `target`. */
struct search {
    struct range target;
    struct range window; /* only these addresses may be read */
    const struct object *holder;
    struct header header;
    size_t offset;
};

static void search_object(struct object *object, struct header header, void *data)
{
    struct search *search = data;
    if (search->holder != NULL || header_is_ambiguous(header))
        return;
    const struct range fields = object_range(object, header);
    const uintptr_t end = smaller(fields.end, search->window.end);
    for (uintptr_t at = larger(fields.start, search->window.start); at < end; at += WORD_BYTES) {
        const uintptr_t address = *(const uintptr_t *)at & ADDRESS_MASK;
        if (address >= search->target.start && address <= search->target.end) {
            *search =
                (struct search){.holder = object, .header = header, .offset = at - fields.start};
            return;
        }
    }
}

static void search_survivor(struct object *object, void *search)
{
    search_object(object, *own_header(object), search);
}

/* Runs are left out, as other threads may be allocating in them. */
static void search_heap(struct search *search)
{
    search->window = (struct range){0, UINTPTR_MAX};
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, search_survivor, search);
    FOR_EACH_BLOCK (block) {
        search->window = (struct range){block_start(block), block_start(block) + BLOCK_BYTES};
        if (block->kind >= BLOCK_HEADED && !block->is_protected && !block->holds_run)
            old_each_in(search->window, search_object, search);
    }
}

/* Whoever has the lock may be waiting for this thread to stop, so this does not wait for it. */
static bool blame_holder(struct range target)
{
    struct search search = {.target = target};
    if (range_bytes(target) == 0 || !lock_try_briefly(&world.lock))
        return false;
    search_heap(&search);
    if (search.holder != NULL) {
        char name[256];
        type_name_field(search.header, search.offset, name, sizeof name);
        if (word_is_declared(search.holder, search.header, search.offset))
            report("rule 2 was probably broken: %s still points there; look for a store to it "
                   "without BRINK_SET",
                   name);
        else
            report("rule 3 was probably broken: %s still points there, and is not a declared "
                   "pointer field",
                   name);
    }
    lock_drop(&world.lock);
    return search.holder != NULL;
}

static void blame_rule(struct range target)
{
    if (pause_is_running() && lock_is_mine(&world.lock))
        report("rule 2 was probably broken: the collector found the pointer in a declared field or "
               "a precise root; the option verify=1 names it");
    else if (blame_holder(target))
        return;
    else if (mutator_self() == NULL)
        report("rule 1 was probably broken: this thread is not attached, so its locals are not "
               "roots; call brink_thread_attach");
    else
        report(
            "rule 4 was probably broken: the pointer was kept where Brink cannot see it, such as "
            "in malloc's memory; register that as a root, or pin the object");
}

bool stale_report(uintptr_t address, const void *context)
{
    struct remains remains;
    if (!quarantine_examine(address, &remains))
        return false;
    if (remains.header.bits == 0)
        report("a stale pointer was used: %p is in an object that has moved or died",
               (void *)address);
    else
        report("a stale pointer was used: %p is in the %s%s at %p, which has moved or died",
               (void *)address, header_has(remains.header, HEADER_ARRAY) ? "array of " : "",
               header_type(remains.header)->name, (void *)remains.fields.start);
    blame_rule(remains.fields);
    report_backtrace(context);
    return true;
}

/* It stands in for the default action. If traps have come into use since, their handler has made
 * the report. */
static void on_fault(int signal_number, siginfo_t *info, void *context)
{
    if (info != NULL && info->si_code > 0 && !fault_is_installed())
        stale_report((uintptr_t)info->si_addr, context);
    sigaction(signal_number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    if (info == NULL || info->si_code <= 0 || info->si_code == SI_KERNEL)
        (void)raise(signal_number);
}

/* The traps' own handler would do, but it finds the registers by faulting on purpose, and checked
 * code is for debuggers and emulators that do not allow that. */
void stale_watch(void)
{
    static bool has_tried;
    struct sigaction present;
    if (has_tried || fault_is_installed())
        return;
    has_tried = true;
    if (sigaction(SIGSEGV, NULL, &present) == 0 && present.sa_handler == SIG_DFL)
        sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO},
                  NULL);
}
