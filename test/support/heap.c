#include "heap.h"

#include "tap.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

bool is_at(const void *address, struct hidden hidden)
{
    return hide(address).complement == hidden.complement;
}

struct brink_stats stats_now(void)
{
    struct brink_stats stats;
    brink_get_stats(&stats);
    return stats;
}

size_t resident_bytes(void)
{
    tap_skip_if_emulated("the resident size is the emulator's");
    char text[128] = "";
    char *second = NULL;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file != NULL && fgets(text, sizeof text, file) != NULL && fclose(file) == 0);
    (void)strtoul(text, &second, 10);
    return strtoul(second, NULL, 10) * (size_t)getpagesize();
}

NOINLINE __attribute__((no_sanitize("address"))) void clear_stack(void)
{
    volatile uintptr_t words[2048];
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++)
        words[i] = 0;
}

NOINLINE void make_garbage(size_t bytes)
{
    for (size_t i = 0; i < bytes / (sizeof(node) + 8); i++)
        BRINK_NEW(node)->key = -1;
}

NOINLINE node *list_new(size_t count)
{
    node *list = NULL;
    for (size_t i = 0; i < count; i++) {
        node *head = BRINK_NEW(node);
        head->left = list;
        head->key = (long)i;
        list = head;
    }
    return list;
}

NOINLINE bool list_is_whole(const node *list, size_t count)
{
    for (; count != 0 && list != NULL && list->key == (long)count - 1; count--)
        list = list->left;
    return count == 0 && list == NULL;
}

NOINLINE void churn(void)
{
    const struct brink_stats before = stats_now();
    const size_t length = before.heap_limit != 0 && before.heap_limit < 32 * MIB
                              ? before.heap_limit / 16 / sizeof(node)
                              : 100000;
    for (struct brink_stats now = before; now.major_collections < before.major_collections + 2 ||
                                          now.minor_collections < before.minor_collections + 3;
         now = stats_now()) {
        const node *list = list_new(length);
        make_garbage(length * sizeof(node));
        CHECK(list_is_whole(list, length));
    }
}
