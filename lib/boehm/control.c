/* Starting, roots, collecting on request, and settings. */
#include "layer.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>

enum { MIN_HEAP_LIMIT = 1 << 20, DEFAULT_DIVISOR = 3, OPTION_BYTES = 96 };

static bool is_initialised;
static GC_word free_space_divisor = DEFAULT_DIVISOR;
static size_t disabled;

static void read_environment(void)
{
    if (getauxval(AT_SECURE) != 0)
        return;
    const char *limit = getenv("GC_MAXIMUM_HEAP_SIZE");
    if (limit != NULL) {
        char option[OPTION_BYTES];
        (void)snprintf(option, sizeof option, "heap_limit=%s", limit);
        brink_init(option);
    }
    if (getenv("GC_DONT_GC") != NULL)
        GC_disable();
}

/* Each file that includes gc.h calls this as it is loaded, and so does this library, for programs
 * that were compiled with Boehm's header. The loader runs one constructor at a time. */
void brink_impl_gc_load(void)
{
    static bool is_loaded;
    if (is_loaded)
        return;
    is_loaded = true;
    brink_impl_file_load(&is_loaded, 0, NULL);
    brink_impl_scan_all_modules();
    read_environment();
}

__attribute__((constructor(101))) static void construct(void)
{
    brink_impl_gc_load();
}

/* If there is no memory for the heap, the first allocation will say so. */
void GC_init(void)
{
    brink_thread_attach();
    CHANGE_SETTING(is_initialised, true);
}

int GC_is_init_called(void)
{
    return SETTING(is_initialised) || GC_get_total_bytes() != 0;
}

unsigned GC_get_version(void)
{
    return GC_VERSION_MAJOR << 16 | GC_VERSION_MINOR << 8 | GC_VERSION_MICRO;
}

void GC_add_roots(void *start, void *end)
{
    brink_impl_area_add(start, end);
}

void GC_remove_roots(void *start, void *end)
{
    brink_impl_area_remove(start, end);
}

/* If it is refused the bytes are still scanned, which is safe. */
void GC_exclude_static_roots(void *start, void *end)
{
    if ((uintptr_t)start < (uintptr_t)end)
        brink_root_exclude(start, (uintptr_t)end - (uintptr_t)start);
}

void GC_gcollect(void)
{
    if (!GC_is_disabled())
        brink_collect();
    hooks_deliver_news();
}

void GC_gcollect_and_unmap(void)
{
    GC_gcollect();
}

/* Untyped objects are never collected in steps, so none is left to do. */
int GC_collect_a_little(void)
{
    hooks_deliver_news();
    return 0;
}

void GC_disable(void)
{
    brink_impl_hold_collections(true);
    __atomic_fetch_add(&disabled, 1, __ATOMIC_ACQ_REL);
}

void GC_enable(void)
{
    if (__atomic_fetch_sub(&disabled, 1, __ATOMIC_ACQ_REL) == 0) {
        (void)fputs("brink: GC_enable has no GC_disable to match\n", stderr);
        abort();
    }
    brink_impl_hold_collections(false);
}

int GC_is_disabled(void)
{
    return SETTING(disabled) != 0;
}

void GC_set_max_heap_size(GC_word bytes)
{
    char option[OPTION_BYTES];
    if (bytes != 0 && bytes < MIN_HEAP_LIMIT)
        bytes = MIN_HEAP_LIMIT;
    (void)snprintf(option, sizeof option, "heap_limit=%lu", bytes > PTRDIFF_MAX ? 0 : bytes);
    brink_init(option);
}

/* The free space is in inverse proportion to the divisor, and the two defaults correspond. Gamma
 * cannot be under 2. */
void GC_set_free_space_divisor(GC_word divisor)
{
    if (divisor == 0)
        return;
    char option[OPTION_BYTES];
    const GC_word free_tenths = 20 * DEFAULT_DIVISOR / divisor;
    const GC_word tenths = 10 + (free_tenths > 10 ? free_tenths : 10);
    (void)snprintf(option, sizeof option, "gamma=%lu.%lu", tenths / 10, tenths % 10);
    brink_init(option);
    CHANGE_SETTING(free_space_divisor, divisor);
}

GC_word GC_get_free_space_divisor(void)
{
    return SETTING(free_space_divisor);
}
