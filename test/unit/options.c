/* The option parser. */
#include "config/options.h"
#include "tap.h"

#include <signal.h>
#include <string.h>

static struct options parsed;
static char error[OPTION_ERROR_BYTES];

static bool parse(const char *text, enum option_scope scope)
{
    parsed = (struct options)DEFAULT_OPTIONS;
    return options_parse(&parsed, text, scope, error);
}

#define ACCEPTS(text, condition) \
    tap_ok(parse(text, ALL_OPTIONS) && (condition), "\"%s\" gives %s", text, #condition)

static void test_sizes(void)
{
    static const char *const spellings[] = {"heap_limit=64M",
                                            "heap_limit=64m",
                                            "heap_limit=64MB",
                                            "heap_limit=64mb",
                                            "heap_limit=64MiB",
                                            "heap_limit=64mib",
                                            "HEAP_LIMIT=64M",
                                            "heap_limit=64 MiB",
                                            " heap_limit = 64M , ",
                                            "heap_limit=65536K",
                                            "heap_limit=67108864",
                                            "heap_limit=0.0625G",
                                            "heap_limit=1G,heap_limit=64M"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        ACCEPTS(spellings[i], parsed.heap_limit == 64 * MIB);
    ACCEPTS("heap_limit=1.5G", parsed.heap_limit == 1536 * MIB);
    ACCEPTS("heap_limit=1T", parsed.heap_limit == 1024 * GIB);
    ACCEPTS("nursery=512k", parsed.nursery == 512 * KIB);
}

static void test_keys(void)
{
    ACCEPTS("", parsed.gamma == 3 && parsed.heap_limit == 0 && parsed.stress == 0);
    ACCEPTS(",", parsed.backing == BACKING_MMAP && parsed.major == MAJOR_AUTO);
    ACCEPTS("heap_limit=64M,gamma=4", parsed.heap_limit == 64 * MIB && parsed.gamma == 4);
    ACCEPTS("Gamma=2.5", parsed.gamma == 2.5);
    ACCEPTS("backing=BRK", parsed.backing == BACKING_BRK);
    ACCEPTS("backing=brk,backing=mmap", parsed.backing == BACKING_MMAP);
    ACCEPTS("major=copy", parsed.major == MAJOR_COPY);
    ACCEPTS("major=Compact", parsed.major == MAJOR_COMPACT);
    ACCEPTS("major=copy, major=auto", parsed.major == MAJOR_AUTO);
    ACCEPTS("stress=100", parsed.stress == 100);
    ACCEPTS("verify=1", parsed.verify && !parsed.log);
    ACCEPTS("log=1", parsed.log && !parsed.verify);
    ACCEPTS("reuse_stack=0", !parsed.reuse_stack);
    ACCEPTS("reuse_stack=0,reuse_stack=1", parsed.reuse_stack);
    ACCEPTS("pause=1ms", parsed.pause == 1000000);
    ACCEPTS("pause=0.5 MS", parsed.pause == 500000);
    ACCEPTS("pause=250us", parsed.pause == 250000);
    ACCEPTS("stop_signal=SIGUSR1", parsed.stop_signal == SIGUSR1);
    ACCEPTS("stop_signal=SIGRTMIN+3", parsed.stop_signal == SIGRTMIN + 3);
    ACCEPTS("profile= My File ", strcmp(parsed.profile, "My File") == 0);
}

static void test_faults(void)
{
    const struct fault_point *points = parsed.faults.points;
    ACCEPTS("fail_alloc=3", points[FAIL_ALLOC].at == 3 && !points[FAIL_ALLOC].onwards);
    ACCEPTS("fail_mmap=2+", points[FAIL_MMAP].at == 2 && points[FAIL_MMAP].onwards);
    ACCEPTS("fail_mprotect=4,fail_sbrk=5",
            points[FAIL_MPROTECT].at == 4 && points[FAIL_SBRK].at == 5);
    ACCEPTS("fail_madvise=6", points[FAIL_MADVISE].at == 6);
    ACCEPTS("fail_syscall=7", points[FAIL_SYSCALL].at == 7);
    ACCEPTS("force_trap=1,force_major=2",
            points[FORCE_TRAP].at == 1 && points[FORCE_MAJOR].at == 2);
    ACCEPTS("force_compact=3", points[FORCE_COMPACT].at == 3);
    ACCEPTS("fail_alloc_rate=0.25,seed=9",
            parsed.faults.alloc_rate == 0.25 && parsed.faults.seed == 9);
    ACCEPTS("sweep=fail_mmap+ force_major", strcmp(parsed.sweep, "fail_mmap+ force_major") == 0);
    tap_ok(parse("fail_alloc=1,seed=2", FAULT_OPTIONS) && !parse("gamma=4", FAULT_OPTIONS) &&
               strstr(error, "fail_alloc") != NULL && strstr(error, "heap_limit") == NULL,
           "where only faults are taken, only they are offered");
}

static void test_mistakes(void)
{
    static const struct {
        const char *text;
        const char *key;
        const char *hint;
    } mistakes[] = {{"heap_limit=lots", "heap_limit", "64M"},
                    {"heap_limit=", "heap_limit", "64M"},
                    {"heap_limit", "heap_limit", "64M"},
                    {"heap_limit=64", "heap_limit", "1M or more"},
                    {"heap_limit=-1", "heap_limit", "64M"},
                    {"heap_limit=64X", "heap_limit", "\"64X\""},
                    {"heap_limit=1.2.3G", "heap_limit", "1.5G"},
                    {"heap_limit=99999999999T", "heap_limit", "64M"},
                    {"heap_limit=64M gamma=4", "heap_limit", "a comma"},
                    {"nursery=1", "nursery", "4K or more"},
                    {"log=1,gamma=1.5", "gamma", "from 2"},
                    {"gamma=nan", "gamma", "from 2"},
                    {"backing=malloc", "backing", "mmap or brk"},
                    {"major=sweep", "major", "auto, copy or compact"},
                    {"stress=1.5", "stress", "whole number"},
                    {"stress=18446744073709551616", "stress", "whole number"},
                    {"verify=2", "verify", "0 or 1"},
                    {"log", "log", "0 or 1"},
                    {"reuse_stack=maybe", "reuse_stack", "0 or 1"},
                    {"pause=1", "pause", "1ms"},
                    {"stop_signal=SIGSEGV", "stop_signal", "SIGUSR1"},
                    {"stop_signal=9", "stop_signal", "SIGUSR1"},
                    {"fail_alloc=+", "fail_alloc", "N+"},
                    {"fail_alloc_rate=2", "fail_alloc_rate", "0 to 1"},
                    {"sweep=everything", "sweep", "fail_alloc"},
                    {"profile=", "profile", "file name"},
                    {"heaplimit=64M", "\"heaplimit\"", "heap_limit, gamma"},
                    {"=1", "unknown option", "force_compact"}};
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        tap_ok(!parse(mistakes[i].text, ALL_OPTIONS) && strstr(error, mistakes[i].key) != NULL &&
                   strstr(error, mistakes[i].hint) != NULL,
               "\"%s\" is refused with the key and what it takes", mistakes[i].text);

    char endless[4 * OPTION_TEXT_BYTES] = "profile=";
    memset(endless + strlen(endless), 'x', 3 * (size_t)OPTION_TEXT_BYTES);
    tap_ok(!parse(endless, ALL_OPTIONS) && strstr(error, "profile") != NULL,
           "a value that is too long is refused, not cut short");
}

int main(void)
{
    test_sizes();
    test_keys();
    test_faults();
    test_mistakes();
    return tap_done();
}
