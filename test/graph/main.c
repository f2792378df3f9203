/* The random-graph test's command line. See `usage`. */
#include "choice.h"
#include "modes.h"
#include "tally.h"
#include "tap.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static const char usage[] =
    "usage: graph                 a short tour of the modes, as TAP\n"
    "       graph --all           every mode, as TAP\n"
    "       graph --soak=SECONDS  fresh seeds and modes, until the first failure\n"
    "       graph --seed=N [--operations=N] [--threads=N] [--words=N]\n"
    "             [--expect=TALLY,...] [--sprints] [--steps] [--untyped] [--swept]\n"
    "                             one run, under the options in BRINK_OPTIONS\n";

/* A run has hung if it finishes no operation for so long. That is far beyond what one takes, even
 * under valgrind. */
enum { HANG_SECONDS = 240, SOAK_HANG_SECONDS = 60, USAGE_STATUS = 2 };

static const char *program;

static void print_replay(FILE *stream, const char *options, const struct workload *workload)
{
    (void)fprintf(stream,
                  "# replay: BRINK_OPTIONS='%s' %s --seed=%" PRIu64 " --operations=%" PRIu64
                  " --threads=%" PRIu64 " --words=%" PRIu64 " --expect=%s%s%s%s%s\n",
                  options, program, workload->seed, workload->operations, workload->threads,
                  workload->words, workload->expected, workload->mostly_sprints ? " --sprints" : "",
                  workload->is_stepped ? " --steps" : "", workload->has_untyped ? " --untyped" : "",
                  workload->is_swept ? " --swept" : "");
    (void)fflush(stream);
}

static void interrupt(int signal_number)
{
    (void)signal_number;
}

static bool await(pid_t child, unsigned seconds)
{
    int status = 0;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
    bool has_ended;
    uint64_t before;
    do {
        before = __atomic_load_n(progress, __ATOMIC_RELAXED);
        alarm(seconds);
        has_ended = waitpid(child, &status, 0) == child;
    } while (!has_ended && __atomic_load_n(progress, __ATOMIC_RELAXED) != before);
    alarm(0);
    if (!has_ended) {
        (void)fprintf(stderr, "# the run has hung: no operation has ended in %u seconds\n",
                      seconds);
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    } else if (status != 0) {
        (void)fprintf(stderr, "# the run has ended with wait status %#x\n", (unsigned)status);
    }
    return has_ended && status == 0;
}

static void show(FILE *messages)
{
    rewind(messages);
    for (int byte; (byte = fgetc(messages)) != EOF;)
        (void)fputc(byte, stderr);
}

/* A heap lasts as long as its process. The child adds its tallies to `totals`, which is shared.
 * What it prints is shown only if it fails, as verify=1 warns of the graph's decoys. */
static bool run_in_child(const struct mode *mode, unsigned seconds, struct tallies *totals)
{
    FILE *messages = tmpfile();
    CHECK(messages != NULL);
    const pid_t child = run_fork();
    if (child == 0) {
        dup2(fileno(messages), STDERR_FILENO);
        setenv("BRINK_OPTIONS", mode->options, 1);
        run_workload(&mode->workload);
        for (size_t kind = 0; kind < TALLY_KINDS; kind++)
            totals->of[kind] += tallies.of[kind];
        _exit(EXIT_SUCCESS);
    }
    const bool passed = await(child, seconds);
    if (!passed) {
        show(messages);
        print_replay(stderr, mode->options, &mode->workload);
    }
    (void)fclose(messages);
    return passed;
}

static struct tallies *shared_tallies(void)
{
    struct tallies *totals = mmap(NULL, sizeof *totals + sizeof *progress, PROT_READ | PROT_WRITE,
                                  MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(totals != MAP_FAILED);
    progress = (uint64_t *)(totals + 1);
    return totals;
}

static int run_modes(size_t count)
{
    struct tallies *totals = shared_tallies();
    for (size_t i = 0; i < count; i++) {
        const struct mode mode = mode_at(i);
        tap_ok(run_in_child(&mode, HANG_SECONDS, totals),
               "seed %" PRIu64 ", threads %" PRIu64 ", %s", mode.workload.seed,
               mode.workload.threads, mode.options);
    }
    tallies_print(totals);
    return tap_done();
}

static int soak(uint64_t seconds)
{
    struct tallies *totals = shared_tallies();
    const time_t start = time(NULL);
    uint64_t runs = 0;
    bool passed = true;
    choice_seed((uint64_t)start << 24 ^ (uint64_t)getpid());
    for (; passed && (uint64_t)(time(NULL) - start) < seconds; runs++) {
        const struct mode mode = mode_from_seed(random_bits() >> 16);
        passed = run_in_child(&mode, SOAK_HANG_SECONDS, totals);
    }
    printf("# soak %s: %" PRIu64 " runs in %.0f seconds\n", passed ? "passed" : "FAILED", runs,
           difftime(time(NULL), start));
    tallies_print(totals);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_one(const struct workload *workload)
{
    const char *options = getenv("BRINK_OPTIONS");
    print_replay(stdout, options != NULL ? options : "", workload);
    run_workload(workload);
    tallies_print(&tallies);
    return EXIT_SUCCESS;
}

static _Noreturn void refuse(const char *argument)
{
    (void)fprintf(stderr, "graph: cannot use \"%s\"\n%s", argument, usage);
    exit(USAGE_STATUS);
}

static uint64_t number(const char *text, uint64_t most)
{
    char *end = NULL;
    errno = 0;
    const uint64_t value = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end != '\0' || errno != 0 || value > most)
        refuse(text);
    return value;
}

int main(int count, char **arguments)
{
    static const struct option flags[] = {
        {"all", no_argument, NULL, 'a'},           {"soak", required_argument, NULL, 'k'},
        {"seed", required_argument, NULL, 's'},    {"operations", required_argument, NULL, 'o'},
        {"threads", required_argument, NULL, 't'}, {"words", required_argument, NULL, 'w'},
        {"expect", required_argument, NULL, 'e'},  {"swept", no_argument, NULL, 'p'},
        {"sprints", no_argument, NULL, 'r'},       {"steps", no_argument, NULL, 'i'},
        {"untyped", no_argument, NULL, 'u'},       {NULL, 0, NULL, 0}};
    struct workload workload = {
        .seed = 1, .operations = 20000, .threads = 1, .words = 50000, .expected = "moves,traps"};
    program = arguments[0];
    if (count == 1)
        return run_modes(TOUR_MODES);
    for (int flag; (flag = getopt_long(count, arguments, "", flags, NULL)) != -1;) {
        switch (flag) {
        case 'a':
            return run_modes(modes_count());
        case 'k':
            return soak(number(optarg, UINT64_MAX));
        case 's':
            workload.seed = number(optarg, UINT64_MAX);
            break;
        case 'o':
            workload.operations = number(optarg, UINT64_MAX);
            break;
        case 't':
            workload.threads = number(optarg, MAX_THREADS);
            break;
        case 'w':
            workload.words = number(optarg, UINT32_MAX);
            break;
        case 'e':
            workload.expected = optarg;
            break;
        case 'r':
            workload.mostly_sprints = true;
            break;
        case 'i':
            workload.is_stepped = true;
            break;
        case 'u':
            workload.has_untyped = true;
            break;
        case 'p':
            workload.is_swept = true;
            break;
        default:
            refuse(arguments[optind - 1]);
        }
    }
    if (optind < count)
        refuse(arguments[optind]);
    return run_one(&workload);
}
