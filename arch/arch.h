/* What a processor's folder provides. Its machine.h gives the numbers, and its brink/probe.h the
 * probes that are compiled into programs. */
#ifndef ARCH_ARCH_H
#define ARCH_ARCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "machine.h"

enum arch_probe { ARCH_PROBE_NONE, ARCH_PROBE_NURSERY, ARCH_PROBE_STORES };

enum arch_probe arch_probe_at(uintptr_t pc);

/* arch_experiment_run loads `known` into the registers and runs a nursery probe. If the handler
 * skips the probe, it records what the registers then hold. */
struct arch_experiment {
    uintptr_t probe_pc;
    uintptr_t stack_before;
    uintptr_t stack_after;
    uintptr_t known[ARCH_REGISTER_COUNT];
    uintptr_t seen[ARCH_REGISTER_COUNT];
};

extern struct arch_experiment arch_experiment;
void arch_experiment_run(void);

/* The memory in a signal's context that holds vector registers. Returns its size. */
size_t arch_vector_area(const void *context, uintptr_t *start);

/* The general registers in a signal's context, back to back. Returns how many there are, which is
 * at most ARCH_SAVED_REGISTERS. Unlike the register map, this needs no trap to have been taken. */
size_t arch_saved_registers(const void *context, const uintptr_t **first);

/* The program counter in a signal's context, or 0 if this folder does not know its place. */
uintptr_t arch_saved_pc(const void *context);

/* True if the signal is known to have come during a system call. The context may be stale. */
bool arch_is_in_system_call(const void *context);

/* The first address from `from` on at which the kernel seems to have put a signal's context that
 * ends by `end`, or 0. It finds every real one, and may find stale ones too. */
uintptr_t arch_find_context(uintptr_t from, uintptr_t end);

/* The start and end registers of a probe. */
struct arch_operands {
    uintptr_t start;
    uintptr_t end;
};

/* Returns code for a signal handler to resume at, with the address to go on from in the end
 * register. That code saves every register on the stack, calls `target`, and goes on with the
 * operands that `target` leaves. */
uintptr_t arch_detour(void (*target)(struct arch_operands *operands));

/* No call leads to the detour, so under a shadow stack it may not end with a return. It then faults
 * instead, and this takes the context on from there. False for any other fault. */
bool arch_finish_detour(void *context);

/* Makes detours end in that way without a shadow stack too. For tests. */
extern bool arch_detour_always_faults;

void arch_call_on_stack(void (*function)(void *data), void *data, uintptr_t top);

/* Zeroes the vector registers that a call need not preserve. One thread at a time. */
void arch_clear_vectors(void);

/* A valgrind client request: its number and five arguments. Returns 0 outside valgrind. */
uintptr_t arch_valgrind_request(const uintptr_t request[6]);

/* Tells the processor that this is a spin loop. */
void arch_relax(void);

#endif
