/* pushes [SCALE]: the workload `ring`, with the longest push timed by the wall clock. */
#include "ring.h"

int main(int argc, char **argv)
{
    const size_t slots = scaled(RING_WINDOW, workload_begin(argc, argv));
    char **const window = new_pointers(slots);
    uint64_t answer = 0;
    uint64_t longest_ns = 0;
    for (uint64_t i = 0, start_ns = now_ns(); i < RING_LAPS * slots; i++) {
        answer = ring_push(&window[i % slots], i, answer);
        const uint64_t end_ns = now_ns();
        if (end_ns - start_ns > longest_ns)
            longest_ns = end_ns - start_ns;
        start_ns = end_ns;
    }
    print_figure("longest_wall_ns", longest_ns);
    return workload_end(answer, ledger_peak());
}
