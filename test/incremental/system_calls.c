/* Pointer-free, pinned and fixed objects are never protected. */
#include "cycle.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { MESSAGES = 200, PAYLOAD = 48 };

typedef struct message {
    node *attachment;
    char payload[PAYLOAD];
} message;
BRINK_TYPE(message, attachment);

static message *(*make_message)(void);
static message *messages[MESSAGES];
BRINK_ROOT(messages);

static int pipe_ends[2];
static char *volatile signalled;

static message *with_attachment(message *fresh)
{
    BRINK_SET(fresh->attachment, list_new(500));
    return fresh;
}

static message *small_bytes(void)
{
    return brink_new_bytes(sizeof(message));
}

static message *large_bytes(void)
{
    return brink_new_bytes(20 * KIB);
}

static message *fixed(void)
{
    return with_attachment(BRINK_NEW_FIXED(message));
}

static message *movable(void)
{
    return with_attachment(BRINK_NEW(message));
}

static message *pinned(void)
{
    message *fresh = movable();
    brink_pin(fresh);
    return fresh;
}

static void count_in_payload(int signal_number)
{
    (void)signal_number;
    signalled[1]++;
}

/* The program does not touch the payload first, as that would open its block. */
static NOINLINE void use_payload(char *payload)
{
    CHECK_THAT(write(pipe_ends[1], payload, PAYLOAD) == PAYLOAD, "write: %s", strerror(errno));
    CHECK_THAT(read(pipe_ends[0], payload, PAYLOAD) == PAYLOAD, "read: %s", strerror(errno));
    const uint64_t faults = stats_now().read_faults;
    signalled = payload;
    CHECK(raise(SIGUSR1) == 0 && stats_now().read_faults == faults);
    signalled = NULL;
}

static NOINLINE void prepare(void)
{
    CHECK(pipe(pipe_ends) == 0);
    CHECK(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = count_in_payload}, NULL) == 0);
    forest_plant();
    for (size_t i = 0; i < MESSAGES; i++)
        messages[i] = make_message();
    brink_collect_young();
}

static void throughout_a_cycle(void)
{
    prepare();
    cycle_start();
    int rounds = 0;
    for (; cycle_is_running(); rounds++) {
        for (size_t i = 0; i < MESSAGES; i++)
            use_payload(messages[i]->payload);
        CHECK(list_is_whole(forest[rounds % FOREST_LISTS], FOREST_LENGTH));
        make_garbage(512 * KIB);
    }
    CHECK(rounds > 1 && messages[0]->payload[1] == (char)rounds);
    check_was_incremental();
}

static void pinned_in_mid_cycle(void)
{
    make_message = movable;
    prepare();
    cycle_start();
    CHECK_THAT(write(pipe_ends[1], messages[0]->payload, PAYLOAD) == -1 && errno == EFAULT,
               "the object was not protected, so pinning it shows nothing");
    for (size_t i = 0; i < MESSAGES; i++)
        brink_pin(messages[i]);
    while (cycle_is_running()) {
        for (size_t i = 0; i < MESSAGES; i++)
            use_payload(messages[i]->payload);
        make_garbage(512 * KIB);
    }
    for (size_t i = 0; i < MESSAGES; i++)
        CHECK(list_is_whole(messages[i]->attachment, 500));
}

static message *large_array;
BRINK_ROOT(large_array);

static void pinned_large_array(void)
{
    enum { ELEMENTS = 20000 };
    make_message = movable;
    prepare();
    large_array = BRINK_NEW_ARRAY(message, ELEMENTS);
    for (size_t i = 0; i < ELEMENTS; i++)
        BRINK_SET(large_array[i].attachment, list_new(1));
    for (int round = 0; round < 2; round++) {
        cycle_start();
        brink_pin(large_array);
        for (size_t i = 0; i < ELEMENTS; i += 100)
            use_payload(large_array[i].payload);
    }
}

int main(void)
{
    static const struct {
        const char *name;
        message *(*make)(void);
    } kinds[] = {{"system calls and handlers can use small pointer-free objects", small_bytes},
                 {"system calls and handlers can use large pointer-free objects", large_bytes},
                 {"system calls and handlers can use fixed objects", fixed},
                 {"system calls and handlers can use pinned objects", pinned}};
    for (size_t i = 0; i < sizeof kinds / sizeof kinds[0]; i++) {
        make_message = kinds[i].make;
        tap_case(kinds[i].name, COPYING, throughout_a_cycle);
    }
    tap_case("pinning opens a protected object for good", COPYING, pinned_in_mid_cycle);
    tap_case("pinning opens all of a large array", COPYING, pinned_large_array);
    return tap_done();
}
