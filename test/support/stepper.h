/* Running code one instruction at a time, while another thread collects before each. */
#ifndef TEST_STEPPER_H
#define TEST_STEPPER_H

#include <stddef.h>

enum stopping {
    STOP_DIRECTLY,  /* Brink's stop signal interrupts the code itself, if the processor allows */
    STOP_IN_HANDLER /* it interrupts a signal handler that has interrupted the code */
};

/* Starts the thread that calls `collect`. It skips the case on a processor that cannot be stepped.
 */
void stepper_start(enum stopping stopping, void (*collect)(void));

/* Steps through `body`, which must not trap, take Brink's lock or make a system call. It leaves out
 * the first `skipped` instructions, collects at up to `most`, and returns at how many it did. */
size_t stepper_run(void (*body)(void), size_t skipped, size_t most);

#endif
