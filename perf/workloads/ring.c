/* ring [SCALE]: a window of 1 KiB messages, in which each new one replaces the oldest. Every object
 * survives the nursery, and none lives for good. */
#include "ring.h"

int main(int argc, char **argv)
{
    const size_t slots = scaled(RING_WINDOW, workload_begin(argc, argv));
    char **const window = new_pointers(slots);
    uint64_t answer = 0;
    for (size_t i = 0; i < RING_LAPS * slots; i++)
        answer = ring_push(&window[i % slots], i, answer);
    return workload_end(answer, ledger_peak());
}
