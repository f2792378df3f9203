/* launch PROGRAM [ARGUMENT...]: runs a program, then prints its time and peak resident memory.
 * A child inherits its parent's peak, so one started by the harness would never look smaller than
 * Python. */
#include <errno.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "program.h"

static uint64_t timeval_ns(struct timeval time)
{
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_usec * 1000;
}

int main(int argc, char **argv)
{
    const char *const program = text_argument(argc, argv, 1);
    /* Running out of memory is an expected end for some runs, and their cores would be large. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});

    const uint64_t start_ns = now_ns();
    const pid_t child = fork();
    if (child == 0) {
        execvp(program, argv + 1);
        die(program, strerror(errno));
    }
    int status = 0;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) < 0)
        die(program, strerror(errno));

    print_figure("wall_ns", now_ns() - start_ns);
    print_figure("cpu_ns", timeval_ns(usage.ru_utime) + timeval_ns(usage.ru_stime));
    print_figure("system_ns", timeval_ns(usage.ru_stime));
    print_figure("rss_bytes", (uint64_t)usage.ru_maxrss * 1024);
    if (WIFSIGNALED(status))
        die(program, strsignal(WTERMSIG(status)));
    return WEXITSTATUS(status);
}
