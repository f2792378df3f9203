/* A seccomp filter refuses one system call. Brink does without it, or names it. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static struct stage stage;
static unsigned refused[2];
static bool is_late;

static void refuse(unsigned call)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | EPERM), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, filter}) != 0)
        tap_skip("the system has no seccomp");
}

/* The stack grows beyond what Brink has seen of it. */
static NOINLINE void collect_deep_down(void)
{
    volatile char padding[256 * KIB];
    padding[0] = 1;
    collect_and_overwrite();
    CHECK(padding[0] == 1);
}

static void hold_trail(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_await_disturbance(&stage);
    trail_check_moved(mine);
}

static void work_in_sandbox(void)
{
    if (is_late)
        make_garbage(KIB);
    refuse(refused[0]);
    refuse(refused[1]);
    const trail *mine = trail_new();
    churn();
    crew_disturb(&stage, hold_trail, collect_deep_down);
    trail_check_moved(mine);
}

#define CALL(name)        \
    {                     \
#name, SYS_##name \
    }

int main(void)
{
    static const struct call {
        const char *name;
        unsigned number;
    } optional[] =
        {CALL(msync),   CALL(madvise),     CALL(munmap),           CALL(sched_getaffinity),
         CALL(sysinfo), CALL(prlimit64),   CALL(openat),           CALL(sigaltstack),
         CALL(tgkill),  CALL(sched_yield), CALL(rt_tgsigqueueinfo)},
      needed[] = {CALL(mmap), CALL(mprotect), CALL(gettid), CALL(rt_sigprocmask), CALL(tgkill)};
    char text[80];
    for (size_t i = 0; i < 2 * sizeof optional / sizeof optional[0]; i++) {
        refused[0] = refused[1] = optional[i / 2].number;
        is_late = i % 2 == 1;
        (void)snprintf(text, sizeof text, "no %s, from %s", optional[i / 2].name,
                       is_late ? "later on" : "the start");
        tap_case(text, "", work_in_sandbox);
    }
    is_late = false;
    for (size_t i = 0; i < sizeof needed / sizeof needed[0]; i++) {
        refused[0] = needed[i].number;
        refused[1] = SYS_rt_tgsigqueueinfo;
        (void)snprintf(text, sizeof text, "refuses the call %s,", needed[i].name);
        /* abort needs some of the same calls, so the signal varies. */
        struct tap_run run;
        tap_run(&run, "", work_in_sandbox);
        const bool is_skipped = strstr(run.output, "no seccomp") != NULL;
        tap_ok(is_skipped || (WIFSIGNALED(run.status) && strstr(run.output, text) != NULL),
               "%s is named%s", needed[i].name, is_skipped ? " # SKIP" : "");
    }
    return tap_done();
}
