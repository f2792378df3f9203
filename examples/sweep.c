/*
 * brink_sweep finds a bug that only shows when an allocation fails.
 *
 *     sweep buggy     some runs are "not ok", and each names the option that replays it
 *     sweep mended    every run is "ok"
 */
#include <brink.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct guest {
    struct guest *next;
    const char *name;
} guest;
BRINK_TYPE(guest, next, name);

/* Adds a guest and returns true, or else returns false and leaves the list as it was. */
typedef bool (*invite_fn)(guest **list, const char *name);

/* The planted bug: if copying the name fails, a guest without one stays on the list. */
static bool invite_buggy(guest **list, const char *name)
{
    guest *newcomer = BRINK_TRY_NEW(guest);
    if (newcomer == NULL)
        return false;
    newcomer->next = *list;
    BRINK_SET(*list, newcomer);
    newcomer->name = brink_try_strdup(name);
    return newcomer->name != NULL;
}

/* The list changes only once nothing more can fail. */
static bool invite_mended(guest **list, const char *name)
{
    const char *copy = brink_try_strdup(name);
    guest *newcomer = copy == NULL ? NULL : BRINK_TRY_NEW(guest);
    if (newcomer == NULL)
        return false;
    newcomer->name = copy;
    newcomer->next = *list;
    BRINK_SET(*list, newcomer);
    return true;
}

/* An ordinary test, which both versions pass for as long as memory lasts. */
static int test_guest_list(void *data)
{
    static const char *const names[] = {"ant", "bee", "cricket"};
    const invite_fn invite = *(const invite_fn *)data;
    guest *list = NULL;
    size_t invited = 0;
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++)
        invited += invite(&list, names[i]);

    size_t listed = 0;
    for (const guest *g = list; g != NULL; g = g->next)
        listed++;
    if (listed != invited)
        fprintf(stderr, "# %zu guests were invited, but %zu are on the list\n", invited, listed);
    return listed != invited;
}

int main(int argc, char **argv)
{
    if (argc != 2 || (strcmp(argv[1], "buggy") != 0 && strcmp(argv[1], "mended") != 0)) {
        fputs("usage: sweep buggy|mended\n", stderr);
        return 2;
    }
    invite_fn invite = strcmp(argv[1], "buggy") == 0 ? invite_buggy : invite_mended;
    const int failures = brink_sweep(test_guest_list, &invite, "fail_alloc");
    if (failures < 0)
        perror("sweep: cannot run the sweep");
    return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
