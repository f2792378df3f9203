/*
 * Where a signal's context keeps each register. Brink finds out at start-up, by faulting with known
 * values in the registers and searching the context for them (Appel, section 8). It confirms each
 * place by editing it and seeing the register change.
 */
#ifndef TRAP_REGISTERS_H
#define TRAP_REGISTERS_H

#include "arch/arch.h"
#include "trap/base.h"

/* Offsets in bytes from the context. */
struct register_map {
    size_t pc;
    size_t stack_pointer;
    size_t general[ARCH_REGISTER_COUNT];
};

extern struct register_map register_map;

static inline uintptr_t *register_at(const void *context, size_t offset)
{
    return (uintptr_t *)((uintptr_t)context + offset);
}

/* Searches the first `window` bytes of the context. Returns NULL, or what it could not find. The
 * fault handler must be installed. */
const char *registers_discover(struct register_map *map, size_t window);

/* The fault handler offers each fault here first. True if it was the experiment's. */
bool registers_take_fault(void *context);

#endif
