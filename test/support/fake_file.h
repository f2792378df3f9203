/* Files that stand in for the kernel's. */
#ifndef TEST_FAKE_FILE_H
#define TEST_FAKE_FILE_H

#include "tap.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* Writes the file at `root` followed by `name`, and makes the folders that `name` needs. */
static inline void fake_file(const char *root, const char *name, const char *text)
{
    char path[512];
    CHECK(snprintf(path, sizeof path, "%s%s", root, name) < (int)sizeof path);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')) != NULL;) {
        *slash = '\0';
        CHECK(mkdir(path, 0700) == 0 || errno == EEXIST);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    CHECK(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0);
}

#endif
