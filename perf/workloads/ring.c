/* ring [SCALE]: a window of 1 KiB messages, in which each new one replaces the oldest. Every object
 * survives the nursery, and none lives for good. */
#include "ledger.h"

enum { WINDOW = 200000, LAPS = 10, MESSAGE_BYTES = 1024 };

int main(int argc, char **argv)
{
    const size_t slots = scaled(WINDOW, workload_begin(argc, argv));
    char **const window = new_pointers(slots);
    uint64_t answer = 0;
    for (size_t i = 0; i < LAPS * slots; i++) {
        char *const message = new_text(MESSAGE_BYTES - 1, i);
        char *const oldest = window[i % slots];
        if (oldest != NULL) {
            answer = mix(answer, (uint8_t)oldest[5]);
            ledger_drop(oldest, MESSAGE_BYTES);
        }
        SET(window[i % slots], message);
    }
    return workload_end(answer, ledger_peak());
}
