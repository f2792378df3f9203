#include "attempt.h"

#include "choice.h"
#include "tally.h"

#include <brink.h>
#include <errno.h>
#include <setjmp.h>

enum { STARVING_REFUSALS = 12 };

static __thread jmp_buf *escape;
static uint64_t refusals_at_reset;

static bool on_out_of_memory(size_t request, void *data)
{
    (void)data;
    tally(TALLY_REFUSALS);
    REQUIRE(escape != NULL, "a call that needs no memory found none for %zu bytes", request);
    if (random_bits() % 2 == 0)
        longjmp(*escape, 1);
    return true;
}

void attempts_recover(void)
{
    brink_on_out_of_memory(on_out_of_memory, NULL);
}

bool attempt(void (*call)(void *data), void *data)
{
    jmp_buf here;
    if (attempts_are_starved())
        return false;
    escape = &here;
    if (setjmp(here) != 0) {
        escape = NULL;
        return false;
    }
    call(data);
    escape = NULL;
    return true;
}

void attempt_was_refused(void)
{
    REQUIRE(errno == ENOMEM, "a call has failed with errno %d", errno);
    tally(TALLY_REFUSALS);
}

static uint64_t refusals(void)
{
    return __atomic_load_n(&tallies.of[TALLY_REFUSALS], __ATOMIC_RELAXED);
}

bool attempts_are_starved(void)
{
    return refusals() - refusals_at_reset >= STARVING_REFUSALS;
}

void attempts_reset(void)
{
    refusals_at_reset = refusals();
}
