/* The options stress and verify find a program's mistakes. */
#include "printed.h"
#include "witness.h"

#include <signal.h>

enum { COUNT = 100 };

typedef struct account {
    long number;
    struct {
        node *owner;
    } details;
    node *history[4];
} account;
BRINK_TYPE(account, details.owner, history);

static node *roots[COUNT];
BRINK_ROOT(roots);
static account *ledger;
BRINK_ROOT(ledger);

static void stress_collects_often(void)
{
    make_garbage(20000 * (sizeof(node) + 8));
    const struct brink_stats stats = stats_now();
    const uint64_t collections = stats.minor_collections + stats.major_collections;
    CHECK_THAT(collections >= 100 && collections <= 400, "%zu collections", (size_t)collections);
    CHECK(stats.major_collections > stats.compactions && stats.compactions > 0);
}

static void stress_counts_large_objects(void)
{
    for (int i = 0; i < 100; i++)
        BRINK_KEEP_ALIVE(brink_new_bytes(5000));
    CHECK(stats_now().minor_collections + stats_now().major_collections >= 5);
}

/* stale_pointers.c has what becomes of the memory that they leave. */
static void stress_moves_everything(void)
{
    witnesses_fill(roots, COUNT);
    for (int is_old = 0; is_old < 2; is_old++) {
        for (size_t i = 0; i < COUNT; i++)
            witness_note_address(roots[i]);
        clear_stack();
        (is_old ? brink_collect : brink_collect_young)();
        CHECK(witnesses_moved(roots, COUNT) >= COUNT - STALE_WORDS);
    }
}

static NOINLINE void make_ledger(size_t rows)
{
    ledger = rows == 0 ? BRINK_NEW(account) : BRINK_NEW_ARRAY(account, rows);
}

static void make_old_ledger(size_t rows)
{
    make_ledger(rows);
    clear_stack();
    brink_collect();
    CHECK(stats_now().copied_bytes >= sizeof(account));
}

static void plain_store_to_field(void)
{
    make_old_ledger(0);
    node *young = witness_new(0);
    ledger->details.owner = young;
    brink_collect_young();
}

static void plain_store_to_array(void)
{
    make_old_ledger(9);
    node *young = witness_new(0);
    ledger[7].history[2] = young;
    brink_collect_young();
}

static void plain_store_to_pointers(void)
{
    node **slots = brink_new_pointers(10000);
    slots[9000] = witness_new(0);
    brink_collect();
}

static void missing_barriers(void)
{
    static const struct {
        void (*body)(void);
        const char *place;
    } mistakes[] = {{plain_store_to_field, "verify: account.details.owner,"},
                    {plain_store_to_array, "verify: account[7].history[2],"},
                    {plain_store_to_pointers, "verify: pointers[9000],"}};
    for (size_t i = 0; i < sizeof mistakes / sizeof mistakes[0]; i++) {
        const char *text = printed_by(mistakes[i].body, "verify=1", SIGABRT);
        CHECK_HAS(text, mistakes[i].place);
        CHECK_HAS(text, "missing BRINK_SET");
    }
}

static void interior_pointer_in_field(void)
{
    make_old_ledger(0);
    BRINK_SET(ledger->history[1], (node *)&witness_new(0)->key);
    brink_collect_young();
}

static void interior_pointer_in_root(void)
{
    make_old_ledger(0);
    roots[0] = (node *)&ledger->history[1];
    brink_collect_young();
}

static void write_past_the_end(void)
{
    volatile char *first = (volatile char *)BRINK_NEW(node);
    roots[0] = BRINK_NEW(node);
    for (size_t i = 0; i < sizeof(node) + 8; i++)
        first[i] = 0;
    brink_collect_young();
}

int main(void)
{
    tap_case("stress collects in every way, as often as asked", "stress=100",
             stress_collects_often);
    tap_case("stress counts large objects too", "stress=10", stress_counts_large_objects);
    tap_case("stress moves young and old objects", "stress=10000", stress_moves_everything);
    tap_case("verify names the type and field of a missing BRINK_SET", "", missing_barriers);
    tap_case_dies("verify finds an interior pointer in a field", "verify=1",
                  interior_pointer_in_field, SIGABRT, "verify: account.history[1],");
    tap_case_dies("verify finds one in a root", "verify=1", interior_pointer_in_root, SIGABRT,
                  "verify: a precise root,");
    tap_case_dies("verify finds an overwritten header", "verify=1", write_past_the_end, SIGABRT,
                  "a write past the end");
    return tap_done();
}
