#include "cases.h"

#include <errno.h>

typedef struct pair {
    struct pair *next;
    void *value;
} pair;

static bool is_zero(const char *bytes, size_t count)
{
    return count == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, count - 1) == 0);
}

static void check_fresh(char *object, size_t bytes, bool is_zeroed)
{
    CHECK(object != NULL && (uintptr_t)object % 16 == 0 && GC_size(object) >= bytes);
    CHECK(!is_zeroed || is_zero(object, bytes));
    CHECK(GC_base(object) == object && GC_base(object + bytes / 2) == object);
    CHECK(GC_is_heap_ptr(object));
    memset(object, 0xff, bytes);
}

static void every_form_and_size(void)
{
    void *(*const volatile by_address)(size_t) = GC_malloc;
    for (size_t bytes = 0; bytes < 100000; bytes += 1 + bytes / 2) {
        check_fresh(GC_MALLOC(bytes), bytes, true);
        check_fresh(by_address(bytes), bytes, true);
        check_fresh(GC_MALLOC_IGNORE_OFF_PAGE(bytes), bytes, true);
        check_fresh(GC_malloc_ignore_off_page(bytes), bytes, true);
        check_fresh(GC_MALLOC_ATOMIC(bytes), bytes, false);
        check_fresh(GC_MALLOC_ATOMIC_IGNORE_OFF_PAGE(bytes), bytes, false);
        check_fresh(GC_malloc_atomic_ignore_off_page(bytes), bytes, false);
    }
    check_fresh((char *)GC_NEW(pair), sizeof(pair), true);
    check_fresh((char *)GC_NEW_ATOMIC(double), sizeof(double), false);
    char local = 0;
    CHECK(GC_base(&local) == NULL && GC_base(NULL) == NULL && !GC_is_heap_ptr(&local));
    size_t evaluations = 0;
    CHECK(GC_MALLOC(++evaluations) != NULL && evaluations == 1);
}

static NOINLINE char *hold_by_the_middle(void)
{
    pair *holder = GC_NEW(pair);
    holder->value = (char *)new_token() + 20;
    return (char *)holder + 9;
}

static void interior_pointers(void)
{
    GC_REGISTER_DISPLACEMENT(9);
    char *volatile middle = hold_by_the_middle();
    churn();
    CHECK(GC_get_all_interior_pointers() && is_intact((char *)((pair *)(middle - 9))->value - 20));
}

static NOINLINE GC_hidden_pointer hide_uncollectable(bool is_resized)
{
    pair *holder = GC_NEW_UNCOLLECTABLE(pair);
    holder->value = new_token();
    return GC_HIDE_POINTER(is_resized ? GC_REALLOC(holder, 5000) : holder);
}

static NOINLINE GC_hidden_pointer hide_atomic_uncollectable(void)
{
    return GC_HIDE_POINTER(memcpy(GC_MALLOC_ATOMIC_UNCOLLECTABLE(40), new_token(), 40));
}

static void uncollectable(void)
{
    const volatile GC_hidden_pointer hidden[] = {
        hide_uncollectable(false), hide_uncollectable(true), hide_atomic_uncollectable()};
    churn();
    CHECK(is_intact(((pair *)GC_REVEAL_POINTER(hidden[0]))->value));
    CHECK(is_intact(((pair *)GC_REVEAL_POINTER(hidden[1]))->value));
    CHECK(is_intact(GC_REVEAL_POINTER(hidden[2])));
    for (size_t i = 0; i < 3; i++)
        GC_FREE(GC_REVEAL_POINTER(hidden[i]));
}

static void reallocation(void)
{
    void **tokens = NULL;
    for (size_t count = 1; count <= 600; count++) {
        tokens = GC_REALLOC(tokens, count * sizeof *tokens);
        CHECK(tokens[count - 1] == NULL);
        tokens[count - 1] = new_token();
    }
    churn();
    for (size_t i = 0; i < 600; i++)
        CHECK(is_intact(tokens[i]));
    tokens = GC_REALLOC(tokens, sizeof *tokens);
    CHECK(is_intact(tokens[0]) && GC_REALLOC(tokens, 0) == NULL);
}

static void freeing(void)
{
    GC_FREE(NULL);
    GC_disable();
    for (size_t i = 0; i < 1000; i++)
        GC_FREE(GC_MALLOC_ATOMIC(100000));
    CHECK_THAT(GC_get_heap_size() < 10 << 20, "%zu", GC_get_heap_size());
}

static void strings(void)
{
    CHECK(strcmp(GC_STRDUP("text"), "text") == 0 && GC_STRDUP(NULL) == NULL);
    CHECK(strcmp(GC_STRNDUP("text", 2), "te") == 0 && strcmp(GC_STRNDUP("text", 9), "text") == 0);
    CHECK(GC_is_heap_ptr(GC_STRDUP("")));
}

static void alignment(void)
{
    for (size_t wanted = 8; wanted <= 4096; wanted *= 2) {
        void **object = GC_memalign(wanted, 100);
        void *other = NULL;
        CHECK((uintptr_t)object % wanted == 0 && is_zero((char *)object, 100));
        CHECK(GC_posix_memalign(&other, wanted, 5000) == 0);
        CHECK(other != NULL && (uintptr_t)other % wanted == 0);
        object[3] = new_token();
        collect();
        CHECK(is_intact(object[3]));
    }
    void *untouched = &untouched;
    CHECK(GC_posix_memalign(&untouched, 24, 8) == EINVAL && untouched == &untouched);
}

static void batches(void)
{
    pair *list = GC_malloc_many(48);
    churn();
    size_t count = 0;
    for (; list != NULL; list = GC_NEXT(list), count++)
        CHECK(GC_base(list) == list && GC_size(list) >= 48 && is_zero((char *)&list->value, 40));
    const char *options = getenv("BRINK_OPTIONS");
    CHECK(count > (options != NULL && strstr(options, "stress") != NULL ? 0 : 1));
}

void test_allocation(void)
{
    in_each_mode("every form allocates every size", every_form_and_size);
    in_each_mode("interior pointers keep objects alive", interior_pointers);
    in_each_mode("uncollectable objects last, also when resized", uncollectable);
    in_each_mode("GC_REALLOC keeps the contents and the kind, and zeroes the rest", reallocation);
    in_each_mode("GC_FREE gives memory back with no collection", freeing);
    in_each_mode("strings are copied", strings);
    in_each_mode("objects are aligned on request", alignment);
    in_each_mode("GC_malloc_many gives a list of zeroed objects", batches);
}
