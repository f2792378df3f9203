#include "cases.h"

#include <stdlib.h>

static void *global;
static void *excluded[MANY];
static size_t deaths;

static void count_death(void *object, void *data)
{
    (void)object;
    (void)data;
    deaths++;
}

static NOINLINE void fill_with_mortals(void **slots)
{
    for (size_t i = 0; i < MANY; i++) {
        slots[i] = new_token();
        GC_REGISTER_FINALIZER(slots[i], count_death, NULL, NULL, NULL);
    }
}

static void added_roots(void)
{
    void **slots = calloc(2 * MANY, sizeof *slots);
    GC_add_roots(slots, slots + 1);
    GC_add_roots(slots, slots + MANY);
    GC_add_roots(slots, slots + MANY);
    fill_with_mortals(slots);
    GC_remove_roots(slots, slots + MANY / 2);
    churn();
    CHECK_THAT(deaths == 0, "a range that is only partly removed stays, but %zu died", deaths);
    GC_remove_roots(slots, slots + 2 * MANY);
    collect();
    CHECK_THAT(deaths >= MOST, "%zu", deaths);
    free(slots);
}

static NOINLINE void fill_global(void)
{
    global = new_token();
}

static void globals(void)
{
    GC_exclude_static_roots(excluded, excluded + MANY);
    fill_with_mortals(excluded);
    fill_global();
    churn();
    CHECK(is_intact(global) && deaths >= MOST);
}

static void atomic_objects(void)
{
    void **slots = GC_REALLOC(GC_MALLOC_ATOMIC(8), MANY * sizeof *slots);
    void **lasting = GC_REALLOC(GC_MALLOC_ATOMIC_UNCOLLECTABLE(8), MANY * sizeof *slots);
    fill_with_mortals(slots);
    fill_with_mortals(lasting);
    collect();
    CHECK_THAT(deaths >= 2 * MOST, "%zu", deaths);
    GC_reachable_here(slots);
}

static void allocate_megabytes(size_t count)
{
    for (size_t i = 0; i < count * 1024; i++)
        CHECK(GC_MALLOC(1000) != NULL);
}

static void disabling(void)
{
    GC_disable();
    GC_disable();
    GC_enable();
    const GC_word before = GC_get_gc_no();
    allocate_megabytes(30);
    GC_gcollect();
    CHECK(GC_is_disabled() && GC_get_gc_no() == before && GC_get_heap_size() >= 30 << 20);
    GC_enable();
    GC_gcollect_and_unmap();
    CHECK(!GC_is_disabled() && GC_get_gc_no() > before && GC_collect_a_little() == 0);
}

static void statistics(void)
{
    CHECK(GC_is_init_called() && GC_get_version() >> 16 == GC_VERSION_MAJOR);
    void *kept = GC_MALLOC(2 << 20);
    collect();
    CHECK(GC_get_bytes_since_gc() == 0 && GC_get_memory_use() >= 2 << 20);
    GC_disable();
    const size_t total = GC_get_total_bytes();
    CHECK(GC_MALLOC(100000) != NULL);
    GC_word got[5];
    GC_get_heap_usage_safe(&got[0], &got[1], &got[2], &got[3], &got[4]);
    CHECK(got[0] == GC_get_heap_size() && got[1] == GC_get_free_bytes());
    CHECK(got[2] == GC_get_unmapped_bytes() && got[0] - got[1] >= 2 << 20);
    CHECK(got[3] == GC_get_bytes_since_gc() && got[3] >= 100000 && got[3] < 110000);
    CHECK(got[4] == total + got[3]);
    GC_get_heap_usage_safe(NULL, NULL, NULL, NULL, NULL);
    GC_reachable_here(kept);
}

static GC_word collections_with_divisor(GC_word divisor)
{
    GC_set_free_space_divisor(divisor);
    CHECK(GC_get_free_space_divisor() == divisor);
    collect();
    const GC_word before = GC_get_gc_no();
    allocate_megabytes(100);
    return GC_get_gc_no() - before;
}

static void divisor(void)
{
    void *kept = GC_MALLOC(10 << 20);
    const GC_word frequent = collections_with_divisor(6);
    CHECK(frequent > collections_with_divisor(1));
    GC_reachable_here(kept);
}

static void declined_requests(void)
{
    const size_t before = GC_get_heap_size();
    CHECK(!GC_expand_hp(20 << 20) || GC_get_heap_size() >= before + (20 << 20));
#ifdef BRINK_GC
    GC_enable_incremental();
    CHECK(!GC_is_incremental_mode());
#endif
}

static size_t warnings;
static size_t failed_bytes;
static char spare[] = "spare";

static void note_warning(char *format, GC_word argument)
{
    (void)argument;
    warnings += strchr(format, '%') != NULL && format[strlen(format) - 1] == '\n';
}

static void *give_spare(size_t bytes)
{
    failed_bytes = bytes;
    return spare;
}

static NOINLINE size_t fill_heap(void)
{
    size_t count = 0;
    for (void **link, **list = NULL; (link = GC_MALLOC(1000)) != NULL; list = link, count++)
        *link = list;
    return count;
}

static void limit_and_hooks(void)
{
    enum { LIMIT = 8 << 20 };
    const GC_warn_proc earlier = GC_get_warn_proc();
    GC_set_warn_proc(note_warning);
    GC_set_max_retries(2);
    GC_set_max_heap_size(LIMIT);
    CHECK(earlier != NULL && GC_get_warn_proc() == note_warning);
    allocate_megabytes(30);
    char *text = GC_STRDUP("kept");
    CHECK(GC_MALLOC(2 * LIMIT) == NULL && warnings != 0);
    CHECK(GC_REALLOC(text, 2 * LIMIT) == NULL && strcmp(text, "kept") == 0);
    CHECK(GC_MALLOC_UNCOLLECTABLE(2 * LIMIT) == NULL && GC_get_oom_fn()(1) == NULL);
    const size_t count = fill_heap();
    CHECK_THAT(count > LIMIT / 2000 && GC_get_heap_size() <= LIMIT, "%zu", count);
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_set_oom_fn(give_spare);
    const char *given = GC_MALLOC_ATOMIC(2 * LIMIT);
    CHECK(GC_get_oom_fn() == give_spare);
    CHECK(given != NULL && strcmp(given, "spare") == 0 && failed_bytes >= 2 * LIMIT);
    GC_set_max_heap_size(0);
    CHECK(GC_is_heap_ptr(GC_MALLOC_ATOMIC(2 * LIMIT)));
}

void test_control(void)
{
    in_each_mode("added roots hold until their whole range is removed", added_roots);
    in_each_mode("globals are roots unless they are excluded", globals);
    in_each_mode("atomic objects keep nothing alive, also when resized", atomic_objects);
    in_plain_mode("GC_disable is counted, and the heap grows meanwhile", disabling);
    in_plain_mode("the statistics agree", statistics);
    in_plain_mode("a larger divisor means more collections", divisor);
    in_plain_mode("a request that is declined says so", declined_requests);
    in_plain_mode("at the limit the hooks are called, and decide the result", limit_and_hooks);
}
