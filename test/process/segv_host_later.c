/* The host installs a SIGSEGV handler after Brink's, or none at all. */
#include "host.h"

#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static struct sigaction displaced;

static void pass_on(int signal_number, siginfo_t *info, void *context)
{
    CHECK(displaced.sa_flags & SA_SIGINFO);
    displaced.sa_sigaction(signal_number, info, context);
}

static void keep_own_and_chain(int signal_number, siginfo_t *info, void *context)
{
    if ((char *)info->si_addr <= NEAR_NULL)
        host_handler(signal_number, info, context);
    pass_on(signal_number, info, context);
}

static void log_and_chain(int signal_number, siginfo_t *info, void *context)
{
    CHECK(++host.calls == 1);
    CHECK(write(STDERR_FILENO, "host saw it", strlen("host saw it")) > 0);
    pass_on(signal_number, info, context);
}

static void host_chains(void)
{
    displaced = host_install(keep_own_and_chain, SA_ONSTACK);
    host_check_sharing();
}

static void host_chains_on_ordinary_stack(void)
{
    make_garbage(KIB);
    displaced = host_install(keep_own_and_chain, 0);
    host_check_sharing();
}

static void host_calls_init(void)
{
    make_garbage(KIB);
    host_install(host_handler, 0);
    for (int i = 0; i < 20; i++)
        CHECK(brink_init(NULL) == 0);
    host_check_sharing();
}

static void ring(void)
{
    displaced = host_install(log_and_chain, SA_ONSTACK);
    CHECK(brink_init(NULL) == 0);
    churn();
    touch(NULL);
}

static void ring_with_older_host(void)
{
    host_install(host_handler, 0);
    CHECK(brink_init(NULL) == 0);
    displaced = host_install(pass_on, SA_ONSTACK);
    CHECK(brink_init(NULL) == 0);
    host_check_sharing();
}

static void return_once(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    (void)info;
    (void)context;
    CHECK(++host.calls == 1);
    CHECK(write(STDERR_FILENO, "host saw it", strlen("host saw it")) > 0);
}

static void one_shot_host(void)
{
    host_install(return_once, (int)SA_RESETHAND);
    CHECK(brink_init(NULL) == 0);
    make_garbage(8 * MIB);
    touch(NULL);
}

enum { PAINT = 0x5a, SIGNAL_STACK_BYTES = 128 * 1024 };
static unsigned char signal_stack[SIGNAL_STACK_BYTES];

/* How much of the stack has been used since the last call. */
static size_t measure_and_paint(void)
{
    size_t untouched = 0;
    while (untouched < sizeof signal_stack && signal_stack[untouched] == PAINT)
        untouched++;
    memset(signal_stack, PAINT, sizeof signal_stack);
    return sizeof signal_stack - untouched;
}

static void do_nothing(int signal_number)
{
    (void)signal_number;
}

/* The kernel's frame varies with the processor, so it is measured too. */
static void tiny_alternate_stack(void)
{
    stack_t stack = {.ss_sp = signal_stack, .ss_size = sizeof signal_stack};
    const struct sigaction empty = {.sa_handler = do_nothing, .sa_flags = SA_ONSTACK};
    CHECK(sigaltstack(&stack, NULL) == 0 && sigaction(SIGUSR1, &empty, NULL) == 0);
    measure_and_paint();
    CHECK(raise(SIGUSR1) == 0);
    const size_t frame = measure_and_paint();
    const trail *mine = trail_new();
    churn();
    trail_check_moved(mine);
    const size_t used = measure_and_paint();
    CHECK_THAT(used <= frame + 2 * KIB, "%zu bytes were used, and a frame takes %zu", used, frame);
    CHECK(sigaltstack(NULL, &stack) == 0 && stack.ss_sp == signal_stack);
}

static void no_alternate_stack(void)
{
    make_garbage(KIB);
    CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE, .ss_size = 64 * KIB}, NULL) == 0);
    host_calls_init();
}

static void null_store(void)
{
    churn();
    touch(NULL);
}

static void null_call(void)
{
    void (*volatile nothing)(void) = NULL;
    make_garbage(KIB);
    nothing(); // NOLINT(clang-analyzer-core.CallAndMessage): the crash is the test
}

static void sent_signal(void)
{
    make_garbage(KIB);
    CHECK(raise(SIGSEGV) == 0);
}

static void sent_signal_ignored(void)
{
    CHECK(signal(SIGSEGV, SIG_IGN) != SIG_ERR && brink_init(NULL) == 0);
    sent_signal();
    make_garbage(8 * MIB);
}

static void crash_is_not_blamed_on_brink(void)
{
    struct tap_run run;
    tap_run(&run, "", null_store);
    CHECK(WIFSIGNALED(run.status) && WTERMSIG(run.status) == SIGSEGV);
    CHECK_THAT(strstr(run.output, "brink: ") == NULL, "%s", run.output);
}

int main(void)
{
    tap_case("a later host can chain", "", host_chains);
    tap_case("a later host can chain from the thread's own stack", "",
             host_chains_on_ordinary_stack);
    tap_case("a later host can call brink_init instead", "", host_calls_init);
    tap_case_dies("a host that does both sees a crash once, and it is fatal", "", ring, SIGSEGV,
                  "host saw it");
    tap_case("a fault leaves such a ring for an older host", "", ring_with_older_host);
    tap_case_dies("SA_RESETHAND is honoured", "", one_shot_host, SIGSEGV, "host saw it");
    tap_case("the host's alternate stack may be tiny", "verify=1,log=1", tiny_alternate_stack);
    tap_case("the host may take the alternate stack away", "", no_alternate_stack);
    tap_case("with no host, a store to NULL is a plain SIGSEGV", "", crash_is_not_blamed_on_brink);
    tap_case_dies("with no host, a call of NULL is fatal", "", null_call, SIGSEGV, NULL);
    tap_case_dies("with no host, a SIGSEGV that was sent is fatal", "", sent_signal, SIGSEGV, NULL);
    tap_case("a SIGSEGV that was sent can be ignored", "", sent_signal_ignored);
    return tap_done();
}
