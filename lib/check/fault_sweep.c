#include "check/fault_sweep.h"

#include "brink.h"
#include "check/inject.h"
#include "trap/report.h"
#include "trap/world.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* It also keeps programs that a child runs from sweeping themselves. */
#define RUNNING_VARIABLE "BRINK_SWEEP_CHILD"

enum { RUN_SECONDS = 120, SHOWN_LINES = 20, LINE_BYTES = 1024 };

struct sweep {
    bool is_program;
    volatile bool *reached; /* shared with the children */
    FILE *output;           /* what the current child has written */
    off_t input_start;
    unsigned runs;
    int failures;
};

enum role { PARENT, CHILD, BROKEN };

bool fault_sweep_is_running(void)
{
    return getenv(RUNNING_VARIABLE) != NULL;
}

static void become_child(const struct sweep *sweep, const struct fault_plan *plan)
{
    setenv(RUNNING_VARIABLE, "1", 1);
    dup2(fileno(sweep->output), STDOUT_FILENO);
    dup2(fileno(sweep->output), STDERR_FILENO);
    (void)fclose(sweep->output);
    if (sweep->input_start >= 0)
        lseek(STDIN_FILENO, sweep->input_start, SEEK_SET);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    alarm(RUN_SECONDS);
    world_lock();
    inject_set_plan(plan, sweep->reached);
    lock_drop(&world.lock);
}

static bool ran_out_of_memory(FILE *output)
{
    char line[LINE_BYTES];
    rewind(output);
    while (fgets(line, sizeof line, output) != NULL)
        if (strstr(line, "brink: out of memory") != NULL)
            return true;
    return false;
}

static void show_output(FILE *output)
{
    char line[LINE_BYTES];
    size_t lines = 0;
    rewind(output);
    while (fgets(line, sizeof line, output) != NULL)
        lines++;
    rewind(output);
    for (; fgets(line, sizeof line, output) != NULL; lines--)
        if (lines <= SHOWN_LINES)
            printf("#   %.*s\n", (int)strcspn(line, "\n"), line);
}

/* A whole program may answer a failed allocation with an exit status of its own. */
static void judge(struct sweep *sweep, int status, const char *option, bool may_fail)
{
    const bool is_clean_report = may_fail && WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT &&
                                 ran_out_of_memory(sweep->output);
    const bool passed =
        is_clean_report || status == 0 || (may_fail && sweep->is_program && WIFEXITED(status));
    printf("%sok %u - %s%s", passed ? "" : "not ", ++sweep->runs, option,
           *sweep->reached ? "" : " is never reached");
    if (is_clean_report)
        printf(" (out-of-memory report)");
    else if (WIFSIGNALED(status))
        printf(" (%s)", WTERMSIG(status) == SIGALRM ? "timed out" : strsignal(WTERMSIG(status)));
    else if (status != 0)
        printf(" (status %d)", WEXITSTATUS(status));
    printf("\n");
    if (passed)
        return;
    sweep->failures++;
    printf(sweep->is_program ? "# replay with BRINK_OPTIONS=%s\n"
                             : "# replay with brink_inject(\"%s\") before the test\n",
           option);
    show_output(sweep->output);
}

static enum role run_once(struct sweep *sweep, enum fault_kind kind, struct fault_point point)
{
    struct fault_plan plan = {0};
    plan.points[kind] = point;
    *sweep->reached = false;
    (void)fflush(NULL);
    sweep->output = tmpfile();
    if (sweep->output == NULL)
        return BROKEN;
    const pid_t child = fork();
    if (child == 0) {
        become_child(sweep, &plan);
        return CHILD;
    }
    int status = 0;
    pid_t waited = child;
    while (child > 0 && (waited = waitpid(child, &status, 0)) < 0 && errno == EINTR)
        continue;
    char option[64];
    (void)snprintf(option, sizeof option, "%s=%" PRIu64 "%s", fault_kind_names[kind], point.at,
                   point.onwards ? "+" : "");
    if (waited > 0)
        judge(sweep, status, option, *sweep->reached && kind <= FAIL_ALLOC);
    KEEP_ERRNO;
    (void)fclose(sweep->output);
    return waited > 0 ? PARENT : BROKEN;
}

/* Each kind ends with the run that never reaches its point, which is also the run without a fault.
 */
static enum role run_all(struct sweep *sweep, const char *kinds)
{
    void *shared =
        mmap(NULL, sizeof(bool), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    enum role role = shared != MAP_FAILED ? PARENT : BROKEN;
    sweep->reached = shared;
    sweep->input_start = lseek(STDIN_FILENO, 0, SEEK_CUR);
    enum fault_kind kind;
    struct fault_point point;
    while (role == PARENT && options_next_sweep_kind(&kinds, &kind, &point.onwards)) {
        point.at = 0;
        do {
            point.at++;
            role = run_once(sweep, kind, point);
        } while (role == PARENT && *sweep->reached);
    }
    if (role == CHILD)
        return CHILD;
    KEEP_ERRNO;
    if (role == PARENT)
        printf("1..%u\n", sweep->runs);
    else
        printf("Bail out! The sweep cannot run a child: %s\n", strerror(errno));
    (void)fflush(stdout);
    if (shared != MAP_FAILED)
        munmap(shared, sizeof(bool));
    return role;
}

void fault_sweep_program(const char *kinds)
{
    struct sweep sweep = {.is_program = true};
    const enum role role = run_all(&sweep, kinds);
    if (role != CHILD)
        _exit(role == PARENT && sweep.failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}

int brink_sweep(int (*test)(void *data), void *data, const char *faults)
{
    if (test == NULL || faults == NULL || !options_are_sweep_kinds(faults)) {
        report("brink_sweep takes a test, and fault options with spaces between, such as "
               "\"fail_alloc fail_mmap+\", not \"%s\"",
               faults != NULL ? faults : "");
        errno = EINVAL;
        return -1;
    }
    struct sweep sweep = {.is_program = false};
    const enum role role = run_all(&sweep, faults);
    if (role != CHILD)
        return role == PARENT ? sweep.failures : -1;
    const int result = test(data);
    (void)fflush(NULL);
    _exit(result == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}
