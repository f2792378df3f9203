/*
 * Catching SIGSEGV. Each fault is offered to one client, which may edit the interrupted registers
 * and resume. A fault that it declines goes to the action that was there before, as if Brink's
 * handler had never run. errno is kept either way.
 */
#ifndef TRAP_FAULT_H
#define TRAP_FAULT_H

#include "arch/arch.h"
#include "trap/base.h"

struct fault {
    void *context;
    uintptr_t address;
    bool has_no_address; /* as when the kernel finds no room for a signal's frame */
    bool offered;
    bool taken;
};

struct fault_client {
    /* Runs in the signal handler. True if the fault was the client's, and has been dealt with. */
    bool (*take)(const struct fault *fault);
    /* Runs after fault_resume_by_detour, outside the handler, and sets the probe's operands. */
    void (*detour)(struct arch_operands *operands);
};

/* Puts Brink's handler in front of whichever is installed. The first call discovers the registers,
 * and dies if it cannot. Calls must not overlap. */
void fault_install(const struct fault_client *client);
bool fault_is_installed(void);

/* Makes the calling thread ready for faults. It gets `spare` as its signal stack if it has none.
 * Calls must not overlap. */
void fault_prepare_thread(struct range spare);
void fault_release_thread(struct range spare);

/* Reads the faulting instruction, so call it only once the address looks like a probe's. */
enum arch_probe fault_probe(const struct fault *fault);
struct arch_operands fault_operands(const struct fault *fault);
uintptr_t fault_program_counter(const struct fault *fault);
uintptr_t fault_stack_pointer(const struct fault *fault);

/* Both go on after the probe. */
void fault_resume(const struct fault *fault, struct arch_operands operands);
void fault_resume_by_detour(const struct fault *fault);

/* Passes the memory that holds the faulting code's registers to `visit`. */
void fault_each_register(const struct fault *fault, void (*visit)(struct range saved, void *data),
                         void *data);

/* The alternate stack of any signal's context if `address` is on it, and else an empty range. */
struct range fault_signal_stack(const void *context, uintptr_t address);

#endif
