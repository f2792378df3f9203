/*
 * The experiment loads known values into the registers, faults, and searches the context for them.
 * A value may be there twice, so a place counts only once an edit to it has shown up in the
 * register.
 */
#include "trap/registers.h"

#include "trap/pages.h"
#include "trap/tools.h"

#include <setjmp.h>

#define NOWHERE SIZE_MAX
#define KNOWN_PATTERN ((uintptr_t)0x5eed0b7100000000)
enum { MAX_WINDOW_WORDS = 128, EDIT = 32 /* keeps a stack pointer aligned */ };

struct register_map register_map;

struct trial {
    size_t pc;     /* the place to step past the probe, or NOWHERE to look and leave */
    size_t edited; /* the place to subtract EDIT from, or NOWHERE */
    unsigned faults;
    size_t window_words;
    uintptr_t window[MAX_WINDOW_WORDS];
    uintptr_t stack_pointer; /* at the time of the window */
    sigjmp_buf escape;
};

static THREAD_LOCAL struct trial *running;

READS_ANY_MEMORY bool registers_take_fault(void *context)
{
    struct trial *trial = running;
    if (trial == NULL)
        return false;
    if (trial->pc == NOWHERE) {
        for (size_t i = 0; i < trial->window_words; i++)
            trial->window[i] = *(volatile uintptr_t *)register_at(context, i * WORD_BYTES);
        tools_declare_defined((uintptr_t)trial->window, sizeof trial->window);
        trial->stack_pointer = arch_experiment.stack_before;
    }
    if (trial->pc == NOWHERE || trial->faults++ > 0)
        siglongjmp(trial->escape, 1);
    *register_at(context, trial->pc) += ARCH_PROBE_BYTES;
    if (trial->edited != NOWHERE)
        *register_at(context, trial->edited) -= EDIT;
    return true;
}

/* True if the probe faulted once and was stepped past. */
static NOINLINE bool run(struct trial *trial, size_t pc, size_t edited)
{
    trial->pc = pc;
    trial->edited = edited;
    trial->faults = 0;
    running = trial;
    if (sigsetjmp(trial->escape, 1) == 0)
        arch_experiment_run();
    running = NULL;
    return trial->faults == 1;
}

static size_t find_pc(struct trial *trial)
{
    for (size_t i = 0; i < trial->window_words; i++)
        if (trial->window[i] == arch_experiment.probe_pc && run(trial, i * WORD_BYTES, NOWHERE))
            return i * WORD_BYTES;
    return NOWHERE;
}

static size_t find(struct trial *trial, size_t pc, uintptr_t value, const uintptr_t *before,
                   const uintptr_t *after)
{
    for (size_t i = 0; i < trial->window_words; i++)
        if (trial->window[i] == value && run(trial, pc, i * WORD_BYTES) && *after == *before - EDIT)
            return i * WORD_BYTES;
    return NOWHERE;
}

const char *registers_discover(struct register_map *map, size_t window)
{
    struct arch_experiment *experiment = &arch_experiment;
    struct trial trial = {.window_words = smaller(window / WORD_BYTES, MAX_WINDOW_WORDS)};
    for (size_t i = 0; i < ARCH_REGISTER_COUNT; i++)
        experiment->known[i] = KNOWN_PATTERN + i * 0x10101;
    experiment->known[ARCH_END_REGISTER] = DORMANT_ADDRESS + 0x5e8;

    run(&trial, NOWHERE, NOWHERE);
    map->pc = find_pc(&trial);
    if (map->pc == NOWHERE)
        return "the program counter";
    map->stack_pointer = find(&trial, map->pc, trial.stack_pointer, &experiment->stack_before,
                              &experiment->stack_after);
    if (map->stack_pointer == NOWHERE)
        return "the stack pointer";
    for (size_t i = 0; i < ARCH_REGISTER_COUNT; i++) {
        map->general[i] = find(&trial, map->pc, experiment->known[i], &experiment->known[i],
                               &experiment->seen[i]);
        if (map->general[i] == NOWHERE)
            return "a general register";
    }
    return NULL;
}
