/* Helpers and work stealing alone, with no heap. test/tools/races.t runs this under
 * ThreadSanitizer, which sees any access to the plain variables here that they have failed to put
 * in order. */
#include "trace/sharing.h"
#include "tap.h"

enum { NODES = 1 << 14, ROUNDS = 60, HELPERS = 7, KEPT = 4 };

static struct sharing sharing;
static struct shelf leaves;
static unsigned round_number;
static unsigned
    given_in[NODES]; /* written by whoever finds the node, and read by whoever does it */
static unsigned done_in[NODES];

/* Node n has the children 2n and 2n + 1. Returns how many words are on the stack afterwards. */
static size_t do_node(size_t worker, uintptr_t *stack, size_t count)
{
    const uintptr_t node = stack[--count];
    CHECK(given_in[node] == round_number && done_in[node] == round_number - 1);
    done_in[node] = round_number;
    if (node == NODES - 1)
        CHECK(sharing_set_aside(&sharing, &leaves, &node, 1));
    for (uintptr_t child = 2 * node; child < smaller(2 * node + 2, NODES); child++) {
        given_in[child] = round_number;
        stack[count++] = child;
    }
    if (count > KEPT || (count > 1 && sharing_is_wanted(&sharing, worker)))
        CHECK(sharing_give(&sharing, worker, &stack[--count], 1));
    return count;
}

static bool never(void)
{
    return false;
}

/* One that is recalled leaves what it has for the others. */
static void work(size_t worker, void *unused)
{
    (void)unused;
    bool (*const gives_up)(void) = worker != 0 ? helpers_are_recalled : never;
    uintptr_t stack[CHUNK_WORDS];
    size_t count = 0;
    sharing_enter(&sharing);
    while (!gives_up()) {
        if (count == 0)
            count = sharing_take(&sharing, worker, stack);
        if (count != 0)
            count = do_node(worker, stack, count);
        else if (!sharing_wait(&sharing, gives_up, worker % 2 != 0))
            return;
    }
    CHECK(count == 0 || sharing_give(&sharing, worker, stack, count));
    sharing_leave(&sharing);
}

static void check_node(size_t node)
{
    CHECK(node == 0 || done_in[node] == round_number);
    given_in[node] = 0;
}

static unsigned chores;

static bool count_chore(void)
{
    return __atomic_add_fetch(&chores, 1, __ATOMIC_RELAXED) % 8 != 0;
}

static void run_round(void)
{
    uintptr_t words[CHUNK_WORDS] = {1};
    given_in[1] = ++round_number;
    CHECK(sharing_start(&sharing, NODES * sizeof(struct chunk)));
    sharing.worker_count = HELPERS + 1;
    CHECK(sharing_give(&sharing, 0, words, 1));
    helpers_open(work, helpers_count(), NULL, HELPERS_IN_BACKGROUND);
    helpers_post_chore(count_chore);
    spin_once(&(unsigned){round_number});
    helpers_close();
    while (sharing_has_work(&sharing)) {
        helpers_open(work, helpers_count(), NULL, HELPERS_IN_PAUSE);
        work(0, NULL);
        helpers_close();
    }
    CHECK(sharing_take_back(&sharing, &leaves, words) == 1 && words[0] == NODES - 1);
    sharing_for_each(NODES, check_node);
    sharing_reset(&sharing);
}

static void each_node_once(void)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        if (round % 20 == 10)
            helpers_dismiss();
        helpers_start(round % (HELPERS + 1));
        run_round();
    }
    CHECK(helpers_count() == HELPERS);
    for (unsigned turns = 0; __atomic_load_n(&chores, __ATOMIC_RELAXED) < 8;)
        spin_once(&turns);
}

static void room_runs_out(void)
{
    uintptr_t words[CHUNK_WORDS] = {0};
    size_t given = 0;
    CHECK(sharing_start(&sharing, 1));
    while (sharing_give(&sharing, 0, words, CHUNK_WORDS))
        given++;
    CHECK(given != 0 && sharing_room(&sharing) == 0);
    for (; given != 0; given--)
        CHECK(sharing_take(&sharing, 0, words) == CHUNK_WORDS);
    CHECK(!sharing_has_work(&sharing) && sharing_give(&sharing, 0, words, 1));
}

int main(void)
{
    tap_case("each piece of work is done once, as helpers come and go", NULL, each_node_once);
    tap_case("work is refused when the room runs out, and chunks are used again", NULL,
             room_runs_out);
    return tap_done();
}
