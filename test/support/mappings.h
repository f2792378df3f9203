/* The process's share of vm.max_map_count. */
#ifndef TEST_MAPPINGS_H
#define TEST_MAPPINGS_H

#include "tap.h"

#include <stdio.h>

static inline size_t count_mappings(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    size_t lines = 0;
    CHECK(maps != NULL);
    for (int character; (character = getc_unlocked(maps)) != EOF;)
        lines += character == '\n';
    CHECK(fclose(maps) == 0);
    return lines;
}

#endif
