/* pushes [SCALE]: the workload `ring`, with the longest push timed by the wall clock. */
#include "ledger.h"

enum { WINDOW = 200000, LAPS = 10, MESSAGE_BYTES = 1024 };

int main(int argc, char **argv)
{
    const size_t slots = scaled(WINDOW, workload_begin(argc, argv));
    char **const window = new_pointers(slots);
    uint64_t answer = 0;
    uint64_t longest_ns = 0;
    for (uint64_t i = 0, start_ns = now_ns(); i < LAPS * slots; i++) {
        char *const message = new_text(MESSAGE_BYTES - 1, i);
        char *const oldest = window[i % slots];
        if (oldest != NULL) {
            answer = mix(answer, (uint8_t)oldest[5]);
            ledger_drop(oldest, MESSAGE_BYTES);
        }
        SET(window[i % slots], message);
        const uint64_t end_ns = now_ns();
        if (end_ns - start_ns > longest_ns)
            longest_ns = end_ns - start_ns;
        start_ns = end_ns;
    }
    print_figure("longest_wall_ns", longest_ns);
    return workload_end(answer, ledger_peak());
}
