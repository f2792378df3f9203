#include "check/foreign_globals.h"

#include "heap/types.h"
#include "heap/young.h"
#include "roots/modules.h"
#include "trap/pages.h"
#include "trap/report.h"
#include "trap/tools.h"

#include <link.h>
#include <string.h>

/* More than this is a sanitizer's or an interpreter's, and too slow to scan at each collection. */
#define MOST_BYTES (256 * KIB)

enum { MAX_LIBRARIES = 64, NAME_BYTES = 40 };

struct library {
    struct range globals;
    char name[NAME_BYTES];
    bool is_reported;
};

static struct {
    struct library all[MAX_LIBRARIES];
    size_t count;
    struct library *current;
} libraries NOT_A_ROOT;

static int add_module(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)size;
    (void)unused;
    for (size_t i = 0; i < info->dlpi_phnum && libraries.count < MAX_LIBRARIES; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        const uintptr_t start = info->dlpi_addr + segment->p_vaddr;
        const struct range globals = {start, start + segment->p_memsz};
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_W) ||
            segment->p_memsz > MOST_BYTES || range_holds(globals, (uintptr_t)&libraries))
            continue;
        struct library *library = &libraries.all[libraries.count];
        const char *slash = strrchr(info->dlpi_name, '/');
        const char *name = slash != NULL ? slash + 1 : info->dlpi_name;
        library->globals = globals;
        memcpy(library->name, name, strnlen(name, NAME_BYTES - 1));
        __atomic_store_n(&libraries.count, libraries.count + 1, __ATOMIC_RELEASE);
    }
    return 0;
}

void foreign_globals_list(void)
{
    static bool is_listed;
    /* Valgrind would complain of each test for a readable page. */
    if (!tools_in_valgrind() && !__atomic_exchange_n(&is_listed, true, __ATOMIC_RELAXED))
        dl_iterate_phdr(add_module, NULL);
}

static bool check_word(struct ambiguous_word word)
{
    const struct object *object = is_young(word.address) ? young_find(word.address) : NULL;
    if (object == NULL || header_has(*own_header(object), HEADER_MARKED) ||
        header_cell_bytes(*own_header(object)) == 0 || libraries.current->is_reported)
        return false;
    libraries.current->is_reported = true;
    report("warning: verify: a global of %s points into the %s at %p, which is about to move or "
           "die; if that code will use the pointer again, as strtok does, pin the object",
           libraries.current->name[0] != '\0' ? libraries.current->name : "the executable",
           header_type(*own_header(object))->name, (const void *)object);
    return false;
}

/* The module may have been unloaded since it was listed. */
static bool is_readable(struct range range)
{
    for (uintptr_t at = align_down(range.start, pages_size()); at < range.end; at += pages_size())
        if (!pages_can_read(at))
            return false;
    return true;
}

void foreign_globals_check(void)
{
    for (size_t i = 0; i < __atomic_load_n(&libraries.count, __ATOMIC_ACQUIRE); i++) {
        libraries.current = &libraries.all[i];
        const struct range globals = libraries.current->globals;
        if (!libraries.current->is_reported && modules_find(globals.start) == NULL &&
            is_readable(globals))
            memo_scan(&(struct ambiguous_scan){.consider = check_word}, globals, NULL);
    }
}
