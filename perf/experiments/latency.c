/* latency fifo|random LIVE_MIB [TURNOVER [TEMPORARIES]]: replaces TURNOVER times the live data, a
 * tree at a time, with TEMPORARIES short-lived trees beside each, and prints every pause. */
#include "forest.h"

/* A step takes about a microsecond. One that takes this long was paused. */
enum { PAUSE_NS = 10000, MAX_PAUSES = 1 << 22 };

/* The thread's CPU clock costs a system call, so the wall clock is read at each step and the CPU
 * clock only after a slow one. Between slow steps the thread ran, and the two advance alike. */
struct pause_log {
    uint64_t step_wall_ns;
    uint64_t synchronised_wall_ns;
    uint64_t synchronised_cpu_ns;
    uint64_t longest_wall_ns;
    size_t count;
    struct pause {
        uint64_t start_ns;
        uint64_t length_ns;
    } * pauses; /* from malloc, where no collector scans it */
};

static void synchronise(struct pause_log *log)
{
    log->synchronised_cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    log->synchronised_wall_ns = log->step_wall_ns = now_ns();
}

static void end_step(struct pause_log *log)
{
    const uint64_t wall_ns = now_ns();
    const uint64_t step_ns = wall_ns - log->step_wall_ns;
    if (step_ns < PAUSE_NS) {
        log->step_wall_ns = wall_ns;
        return;
    }
    if (step_ns > log->longest_wall_ns)
        log->longest_wall_ns = step_ns;
    const uint64_t start_ns =
        log->synchronised_cpu_ns + (log->step_wall_ns - log->synchronised_wall_ns);
    synchronise(log);
    if (log->synchronised_cpu_ns < start_ns + PAUSE_NS)
        return;
    if (log->count == MAX_PAUSES)
        die("latency", "too many pauses to record");
    log->pauses[log->count++] = (struct pause){start_ns, log->synchronised_cpu_ns - start_ns};
}

int main(int argc, char **argv)
{
    contender_start();
    const bool in_order = strcmp(text_argument(argc, argv, 1), "fifo") == 0;
    const size_t trees = scaled(MEBIBYTE / FOREST_TREE_BYTES, number_argument(argc, argv, 2, 200));
    const size_t steps = scaled(trees, number_argument(argc, argv, 3, 1));
    const size_t temporaries = count_argument(argc, argv, 4, 0);
    branch **const table = NEW_POINTERS(trees);
    forest_plant(table, 0, trees);

    struct pause_log log = {.pauses = allocated(calloc(MAX_PAUSES, sizeof(struct pause)))};
    const uint64_t majors_before = contender_major_collections();
    synchronise(&log);
    const struct pause_log start = log;
    uint64_t random = 1;
    uint64_t answer = 0;
    for (size_t i = 0; i < steps; i++) {
        for (size_t j = 0; j < temporaries; j++)
            answer = mix(answer, forest_sample(forest_tree(j), i));
        const size_t slot = in_order ? i % trees : random_below(&random, trees);
        answer = mix(answer, forest_replace(&table[slot], i));
        end_step(&log);
    }
    synchronise(&log);

    print_answer(answer);
    print_figure("steps", steps);
    print_figure("steady_ns", log.synchronised_wall_ns - start.synchronised_wall_ns);
    print_figure("steady_cpu_ns", log.synchronised_cpu_ns - start.synchronised_cpu_ns);
    print_figure("steady_majors", contender_major_collections() - majors_before);
    print_figure("longest_wall_ns", log.longest_wall_ns);
    for (size_t i = 0; i < log.count; i++) {
        print_figure("pause_start_ns", log.pauses[i].start_ns - start.synchronised_cpu_ns);
        print_figure("pause_ns", log.pauses[i].length_ns);
    }
    contender_print_figures();
    free(log.pauses);
    return 0;
}
