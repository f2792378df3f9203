/* While nearly everything survives, inline code allocates straight into old blocks. */
#include "crew.h"
#include "heap.h"
#include "tap.h"

#include <stdio.h>
#include <string.h>

typedef struct record {
    struct record *next;
    char *text;
    node *late;
} record;
BRINK_TYPE(record, next, text, late);

enum { RECORDS = 500000, TEXT_BYTES = 40 };

static record *records;
static size_t record_count;
static struct stage stage;

static bool is_young(const void *object)
{
    return ((uintptr_t)object & brink_impl_thread.young_mask) == brink_impl_thread.young_base;
}

static record *add_record(void)
{
    record *made = BRINK_NEW(record);
    made->text = brink_new_bytes(TEXT_BYTES);
    (void)snprintf(made->text, TEXT_BYTES, "%zu", record_count++);
    made->next = records;
    return records = made;
}

static void check_records(void)
{
    size_t left = record_count;
    for (const record *at = records; at != NULL; at = at->next) {
        char text[TEXT_BYTES];
        (void)snprintf(text, sizeof text, "%zu", --left);
        CHECK(strcmp(at->text, text) == 0 && (at->late == NULL || list_is_whole(at->late, 5)));
    }
    CHECK(left == 0);
}

static record *add_until_born_old(void)
{
    for (;;) {
        record *made = add_record();
        CHECK(record_count < RECORDS);
        if (!is_young(made))
            return made;
    }
}

static void survivors_are_not_copied(void)
{
    while (record_count < RECORDS)
        add_record();
    check_records();
    const struct brink_stats stats = stats_now();
    CHECK_THAT(stats.copied_bytes < stats.allocated_bytes / 2, "%zu of %zu bytes were copied",
               (size_t)stats.copied_bytes, (size_t)stats.allocated_bytes);
    const size_t least = RECORDS * (sizeof(record) + TEXT_BYTES + 16);
    CHECK(stats.allocated_bytes >= least && stats.allocated_bytes <= least + (size_t)RECORDS * 8);
}

static void garbage_goes_back_to_the_nursery(void)
{
    add_until_born_old();
    make_garbage(32 * MIB);
    const uint64_t majors = stats_now().major_collections;
    make_garbage(32 * MIB);
    CHECK(is_young(BRINK_NEW(node)) && stats_now().major_collections == majors);
}

static NOINLINE struct hidden give_list(record *held)
{
    held->late = list_new(5);
    CHECK(is_young(held->late));
    return hide(held->late->left->left);
}

/* Rule 2 lets the local fill the struct in long after the round has ended. */
static void plain_stores_later(void)
{
    record *held = add_until_born_old();
    for (int round = 0; round < 3; round++) {
        (round == 1 ? brink_collect : brink_collect_young)();
        const struct hidden place = give_list(held);
        clear_stack();
        brink_collect_young();
        CHECK(!is_at(held->late->left->left, place));
        make_garbage(MIB);
        check_records();
    }
}

/* The buffer is the only young object, and only an old one that no local holds points at it. */
static NOINLINE void give_buffer(void)
{
    record *made = add_record();
    CHECK(!is_young(made));
    made->text = memcpy(brink_new_bytes(8 * KIB), made->text, TEXT_BYTES);
    CHECK(is_young(made->text));
    add_record();
}

static void plain_store_of_a_buffer(void)
{
    add_until_born_old();
    give_buffer();
    clear_stack();
    brink_collect_young();
    for (size_t i = 0; i < 8; i++)
        memset(brink_new_bytes(8 * KIB), 1, 8 * KIB);
    check_records();
}

static void sleep_in_old_run(size_t index)
{
    (void)index;
    record *held = add_until_born_old();
    stage_advance(&stage);
    stage_await(&stage, 2);
    CHECK(!is_young(add_record()));
    held->late = list_new(5);
    brink_collect_young();
    check_records();
}

static void sleeper_keeps_its_block(void)
{
    struct crew crew;
    crew_start(&crew, 1, sleep_in_old_run);
    stage_await(&stage, 1);
    brink_collect();
    churn();
    CHECK(brink_init("major=compact") == 0);
    brink_collect();
    CHECK(brink_init("major=auto,pause=1ms,nursery=8M") == 0);
    churn();
    stage_advance(&stage);
    crew_join(&crew);
}

int main(void)
{
    tap_case("data that all survives is mostly not copied", "", survivors_are_not_copied);
    tap_case("garbage goes back to the nursery", "", garbage_goes_back_to_the_nursery);
    tap_case("a struct that was born old takes plain stores", "verify=1", plain_stores_later);
    tap_case("even of a young object in the same round", "heap_limit=1G", plain_store_of_a_buffer);
    tap_case("a sleeping thread keeps its block through any collection", "verify=1",
             sleeper_keeps_its_block);
    return tap_done();
}
