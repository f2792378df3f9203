/* The system calls that get, guard and give back memory, but for those of reservation.h. Faults are
 * injected here. */
#ifndef TRAP_PAGES_H
#define TRAP_PAGES_H

#include "trap/base.h"

enum page_call { PAGE_MMAP, PAGE_MPROTECT, PAGE_MADVISE, PAGE_SBRK };

/* Nothing is ever mapped here, so a thread whose pointers rest here traps at its next probe. */
#define DORMANT_ADDRESS ((uintptr_t)0x6000)
#define DORMANT_BYTES ((size_t)0x2000)

/* When set, it is asked before each call, and true makes the call fail. */
extern bool (*pages_should_fail)(enum page_call call);

size_t pages_size(void);

/* Anonymous memory, or 0 with errno. With `at`, it is there or nowhere. */
uintptr_t pages_map_as(uintptr_t at, size_t bytes, int protection);

/* Why the system last refused memory, where that was not for want of it. */
struct page_refusals {
    const char *call;        /* the name of one that a sandbox has refused */
    bool is_over_lock_limit; /* the process has locked its memory, and may lock no more */
};

extern struct page_refusals page_refusals;

/* Zeroed pages that are open at once, or 0. */
uintptr_t pages_map(size_t bytes);
void pages_unmap(uintptr_t start, size_t bytes);

/* For pages that have been mapped or committed. */
bool pages_open(uintptr_t start, size_t bytes);
bool pages_close(uintptr_t start, size_t bytes);

/* Closes pages that are meant to be faulted on. They must have been open. */
bool pages_guard(uintptr_t start, size_t bytes);

/* The pages stay open, cost nothing, and read as zero. */
bool pages_release(uintptr_t start, size_t bytes);

/* Fresh pages are small until this asks for huge ones, whatever the system's default. */
void pages_prefer_huge(uintptr_t start, size_t bytes, bool huge);

/* Takes the page faults of writing to open pages, and changes nothing in them, even if another
 * thread is writing. No fault is injected. MADV_POPULATE_WRITE would hold up the program's mmap. */
void pages_touch(struct range pages, bool asks_for_huge);

/* sbrk. Returns the break as it was, or 0 on failure. */
uintptr_t pages_move_break(intptr_t bytes);
uintptr_t pages_break(void);

bool pages_are_mapped(struct range range);
bool pages_can_read(uintptr_t address);

#endif
