/* The host's SIGSEGV handler is there before Brink's. */
#include "crew.h"
#include "host.h"

#include <sys/mman.h>
#include <unistd.h>

static char *lazy_page;

static void open_lazy_page_or_recover(int signal_number, siginfo_t *info, void *context)
{
    if (lazy_page == NULL || info->si_addr != lazy_page)
        host_handler(signal_number, info, context);
    CHECK(mprotect(lazy_page, 1, PROT_READ | PROT_WRITE) == 0);
}

static void install_early(void)
{
    host_install(open_lazy_page_or_recover, SA_ONSTACK);
}

/* Brink's constructors have the first priority that the attribute allows. */
__attribute__((section(".init_array.00100"), used)) static void (*early)(void) = install_early;

static void own_mask(void)
{
    make_garbage(KIB);
    host_expect_fault(NULL);
    CHECK(sigismember(&host.mask, SIGUSR1) == 0);
}

static void before_any_allocation(void)
{
    host_expect_fault(NULL);
    CHECK(list_is_whole(list_new(10), 10));
}

static void fault_on_thread(size_t index)
{
    (void)index;
    host_expect_fault(NULL);
    make_garbage(KIB);
    host_expect_fault(NEAR_NULL);
}

static void on_another_thread(void)
{
    make_garbage(KIB);
    crew_run(1, fault_on_thread);
}

static void host_repairs(void)
{
    lazy_page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(lazy_page != MAP_FAILED);
    for (int round = 0; round < 20; round++) {
        CHECK(mprotect(lazy_page, 1, PROT_NONE) == 0);
        touch(lazy_page);
        make_garbage(MIB);
    }
    CHECK(*lazy_page == 1 && host.calls == 0);
}

static void sent_signal(void)
{
    make_garbage(KIB);
    if (sigsetjmp(host.recovery, 1) == 0)
        CHECK(kill(getpid(), SIGSEGV) == 0);
    CHECK(host.calls == 1 && host.info.si_code == SI_USER && host.info.si_pid == getpid());
    make_garbage(8 * MIB);
}

/* Reading on from the newest object ends at the nursery's guard. */
static void overrun(void)
{
    const volatile char *const volatile newest = (const char *)list_new(1);
    if (sigsetjmp(host.recovery, 1) == 0)
        for (size_t offset = 0; offset < 64 * MIB; offset += 512)
            (void)newest[offset];
    CHECK(host.calls == 1 && (const char *)host.info.si_addr > newest);
    make_garbage(8 * MIB);
}

int main(void)
{
    tap_case("the host sees only its own faults", "", host_check_sharing);
    tap_case("the host's handler runs with its own mask", "", own_mask);
    tap_case("the host sees a fault before the heap has started", "", before_any_allocation);
    tap_case("the host sees faults of threads, attached or not", "", on_another_thread);
    tap_case("the host can repair a fault and return", "", host_repairs);
    tap_case("a SIGSEGV that was sent reaches the host", "", sent_signal);
    tap_case("a wild read of a guard is the host's, not a trap", "", overrun);
    return tap_done();
}
