#include "cases.h"

enum { TOKEN_BYTES = 40, TOKEN_FILL = 0x5a };

static void (*current_body)(void);

static void start_and_run(void)
{
    GC_INIT();
    current_body();
}

void in_plain_mode(const char *name, void (*body)(void))
{
    current_body = body;
    tap_case(name, "", start_and_run);
}

void in_each_mode(const char *name, void (*body)(void))
{
    in_plain_mode(name, body);
#ifdef BRINK_GC
    tap_case(name, "stress=40,verify=1", start_and_run);
    tap_case(name, "heap_limit=4m", start_and_run);
#endif
}

static NOINLINE void wipe_stack(void)
{
    char below[16384];
    explicit_bzero(below, sizeof below);
}

void collect(void)
{
    wipe_stack();
    GC_gcollect();
}

void churn(void)
{
    collect();
    for (size_t i = 0; i < 2000; i++)
        memset(i % 2 != 0 ? GC_MALLOC(TOKEN_BYTES) : GC_MALLOC_ATOMIC(TOKEN_BYTES), 0, TOKEN_BYTES);
}

void *new_token(void)
{
    return memset(GC_MALLOC_ATOMIC(TOKEN_BYTES), TOKEN_FILL, TOKEN_BYTES);
}

bool is_intact(const void *token)
{
    const unsigned char *bytes = token;
    return GC_base((void *)token) == token && bytes[0] == TOKEN_FILL &&
           memcmp(bytes, bytes + 1, TOKEN_BYTES - 1) == 0;
}

int main(void)
{
    test_allocation();
    test_control();
    test_finalizers();
    test_links();
    test_threads();
    return tap_done();
}
