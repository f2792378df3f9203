/* What a program sees when memory runs out. */
#include "filling.h"
#include "printed.h"

#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>

enum { ROUNDS = 50 };

static node *list;
BRINK_ROOT(list);
static size_t length;
static size_t calls;
static jmp_buf escape;

/* Through the inline path, so that the failure comes at a trap. */
static NOINLINE void push(void)
{
    node *head = BRINK_NEW(node);
    head->left = list;
    head->key = (long)length++;
    list = head;
}

static NOINLINE void drop(size_t count)
{
    for (; count != 0; count--, length--) {
        node *head = list;
        list = head->left;
        BRINK_SET(head->left, NULL);
    }
}

static void push_for_ever(void)
{
    for (;;)
        push();
}

static bool must_not_run(size_t request, void *data)
{
    (void)data;
    tap_fail(__FILE__, __LINE__, "the handler was called for %zu bytes", request);
}

static void try_forms_return_null(void)
{
    brink_on_out_of_memory(must_not_run, NULL);
    const size_t count = parcels_fill(24);
    static void *held[100000];
    size_t taken = 0;
    errno = 0;
    while ((held[taken] = BRINK_TRY_NEW(node)) != NULL)
        CHECK(++taken < sizeof held / sizeof held[0]);
    CHECK(errno == ENOMEM);
    BRINK_KEEP_ALIVE(held);
    CHECK(BRINK_TRY_NEW_ARRAY(node, 100000) == NULL && brink_try_new_pointers(MIB) == NULL);
    CHECK(brink_try_new_bytes(MIB) == NULL && brink_try_new_fixed_bytes(MIB) == NULL);
    CHECK(parcels_count() == count);
}

static void check_ordinary_context(void)
{
    sigset_t blocked;
    stack_t stack;
    CHECK(sigprocmask(SIG_BLOCK, NULL, &blocked) == 0 && !sigismember(&blocked, SIGSEGV));
    CHECK(sigaltstack(NULL, &stack) == 0 && !(stack.ss_flags & SS_ONSTACK));
}

static bool free_and_retry(size_t request, void *data)
{
    check_ordinary_context();
    CHECK(request == sizeof(node) && data == &calls);
    calls++;
    drop(length / 4);
    errno = EDOM;
    return true;
}

static void handler_retries(void)
{
    brink_on_out_of_memory(free_and_retry, &calls);
    while (calls < ROUNDS)
        push();
    CHECK(list_is_whole(list, length) && length * (sizeof(node) + 8) > stats_now().heap_limit / 2);
}

static bool jump_away(size_t request, void *data)
{
    (void)request;
    (void)data;
    check_ordinary_context();
    longjmp(escape, 1);
}

static void handler_jumps(void)
{
    static size_t first_length;
    brink_on_out_of_memory(jump_away, NULL);
    for (calls = 0; calls < ROUNDS; calls++) {
        if (setjmp(escape) == 0)
            push_for_ever();
        if (setjmp(escape) == 0)
            tap_fail(__FILE__, __LINE__, "%p is too large to be", brink_new_bytes(2 * MIB));
        first_length = calls == 0 ? length : first_length;
        CHECK(list_is_whole(list, length) && length > first_length / 10 * 9);
        drop(length / 4);
    }
    drop(length);
    churn();
}

static bool raise_the_limit(size_t request, void *data)
{
    (void)request;
    (void)data;
    CHECK(++calls == 1 && brink_init("heap_limit=16M") == 0);
    make_garbage(4 * MIB);
    return true;
}

static void handler_calls_brink(void)
{
    CHECK(brink_init("heap_limit=4M") == 0);
    brink_on_out_of_memory(raise_the_limit, NULL);
    while (length < 8 * MIB / sizeof(node))
        push();
    CHECK(calls == 1 && list_is_whole(list, length));
}

static bool give_up(size_t request, void *data)
{
    (void)request;
    (void)data;
    return false;
}

static void handler_gives_up(void)
{
    brink_on_out_of_memory(give_up, NULL);
    push_for_ever();
}

static void handler_removed(void)
{
    brink_on_out_of_memory(must_not_run, NULL);
    brink_on_out_of_memory(NULL, NULL);
    push_for_ever();
}

static void default_report(void)
{
    void (*const bodies[])(void) = {push_for_ever, handler_gives_up, handler_removed};
    for (size_t i = 0; i < sizeof bodies / sizeof bodies[0]; i++) {
        const char *text = printed_by(bodies[i], "heap_limit=8M", SIGABRT);
        const char *const opening = "brink: out of memory: no room for a request of 24 bytes; ";
        CHECK_HAS(text, opening);
        CHECK_HAS(text, "the limit is 8388608 bytes");
        char *rest = NULL;
        const size_t live = strtoul(strstr(text, opening) + strlen(opening), &rest, 10);
        CHECK_THAT(live > 7 * MIB && live < 8 * MIB, "the report is: %s", text);
        CHECK(strncmp(rest, " bytes are live", 15) == 0);
    }
}

int main(void)
{
    tap_case("the TRY forms return NULL and call no handler", "heap_limit=4M",
             try_forms_return_null);
    tap_case("a handler frees and retries, many times", "heap_limit=2M", handler_retries);
    tap_case("a handler leaves by longjmp, many times", "heap_limit=2M", handler_jumps);
    tap_case("a handler may call Brink", "", handler_calls_brink);
    tap_case("the default report has the request, the live size and the limit", "", default_report);
    return tap_done();
}
