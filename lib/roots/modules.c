#include "roots/modules.h"

#include "arch/arch.h"
#include "trap/pages.h"

#include <link.h>
#include <pthread.h>
#include <stdlib.h>

/* The loader keeps some static thread-local space spare, for modules that come later. */
#define STATIC_TLS_SLACK (16 * KIB)

#if defined(__GLIBC__) && ARCH_TLS_TABLE_WORD >= 0
#define HAS_TLS_TABLE 1
#else
#define HAS_TLS_TABLE 0
#endif

/* The linker names the ends of a section so. */
extern char __start_brink_state[] __attribute__((visibility("hidden"))); /* NOLINT */
extern char __stop_brink_state[] __attribute__((visibility("hidden")));  /* NOLINT */

/* The loader's way to a module's thread-local block, which it allocates if need be. */
extern void *loader_tls_address(const size_t id_and_offset[2]) __asm__("__tls_get_addr")
    __attribute__((weak, visibility("default")));

static struct module *modules;

/* Never freed, as a fault handler may be passing through one. */
static struct module *volatile unloaded;

struct search {
    uintptr_t address;
    struct module *module;
    size_t seen;
    size_t all_tls_bytes;
    void *tls_block;
};

uintptr_t modules_thread_anchor(void)
{
#if HAS_TLS_TABLE
    return (uintptr_t)__builtin_thread_pointer();
#else
    return (uintptr_t)pthread_self();
#endif
}

static struct range segment_range(const struct dl_phdr_info *info, const ElfW(Phdr) * segment)
{
    const uintptr_t start = info->dlpi_addr + segment->p_vaddr;
    return (struct range){start, start + segment->p_memsz};
}

static void add_range(struct module *module, uintptr_t start, uintptr_t end)
{
    if (start >= end)
        return;
    if (module->range_count == MAX_MODULE_RANGES)
        module->ranges[MAX_MODULE_RANGES - 1].end = end;
    else
        module->ranges[module->range_count++] = (struct range){start, end};
}

/* Leaves out what is read-only after relocation, and Brink's own variables. */
static void add_writable(struct module *module, struct range range, struct range constant)
{
    const struct range own = {(uintptr_t)__start_brink_state, (uintptr_t)__stop_brink_state};
    if (range_holds(constant, range.start))
        range.start = constant.end;
    if (range.start <= own.start && own.end <= range.end) {
        add_range(module, range.start, own.start);
        range.start = own.end;
    }
    add_range(module, range.start, range.end);
}

static int examine(struct dl_phdr_info *info, size_t size, void *data)
{
    (void)size;
    struct search *search = data;
    const ElfW(Phdr) *const end = info->dlpi_phdr + info->dlpi_phnum;
    struct module found = {.is_executable = search->seen++ == 0,
                           .path = info->dlpi_name,
                           .load_bias = info->dlpi_addr,
                           .extent = {UINTPTR_MAX, 0},
                           .tls_id = info->dlpi_tls_modid};
    struct range constant = {0, 0};
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++) {
        const struct range range = segment_range(info, segment);
        if (segment->p_type == PT_LOAD)
            found.extent = (struct range){smaller(found.extent.start, range.start),
                                          larger(found.extent.end, range.end)};
        if (segment->p_type == PT_GNU_RELRO)
            constant = range;
        if (segment->p_type == PT_TLS) {
            found.tls_bytes = segment->p_memsz;
            search->all_tls_bytes += segment->p_memsz + segment->p_align;
        }
    }
    if (found.extent.start > search->address || search->address >= found.extent.end)
        return 0;
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++)
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_W))
            add_writable(&found, segment_range(info, segment), constant);
    *search->module = found;
    search->tls_block = info->dlpi_tls_data;
    return 0;
}

struct module *module_describe(const void *address)
{
    struct module *module = calloc(1, sizeof *module);
    if (module == NULL)
        return NULL;
    struct search search = {.address = (uintptr_t)address, .module = module};
    dl_iterate_phdr(examine, &search);
    if (module->tls_bytes == 0)
        return module;
    if (search.tls_block == NULL && loader_tls_address != NULL)
        search.tls_block = loader_tls_address((const size_t[2]){module->tls_id, 0});
    module->tls_offset = (uintptr_t)search.tls_block - modules_thread_anchor();
    const size_t reach = search.all_tls_bytes + STATIC_TLS_SLACK;
    module->tls_may_be_static = module->tls_offset + reach <= 2 * reach;
    return module;
}

struct module *modules_find(uintptr_t address)
{
    struct module *module = __atomic_load_n(&modules, __ATOMIC_ACQUIRE);
    while (module != NULL && !range_holds(module->extent, address))
        module = module->next;
    return module;
}

void modules_add(struct module *module)
{
    module->next = modules;
    __atomic_store_n(&modules, module, __ATOMIC_RELEASE);
}

void modules_remove(struct module *module)
{
    struct module **link = &modules;
    while (*link != module)
        link = &(*link)->next;
    *link = module->next;
    for (size_t i = 0; i < module->range_count; i++)
        buffer_free(&module->memos[i].copy);
    module->next_unloaded = unloaded;
    unloaded = module;
}

void modules_scan_globals(struct ambiguous_scan *scan)
{
    for (struct module *module = modules; module != NULL; module = module->next)
        for (size_t i = 0; i < module->range_count; i++)
            memo_scan(scan, module->ranges[i], &module->memos[i]);
}

static void scan_if_readable(struct ambiguous_scan *scan, uintptr_t start, size_t bytes)
{
    uintptr_t end = start;
    while (end - start < bytes && pages_can_read(end))
        end = align_down(end, pages_size()) + pages_size();
    if (end != start)
        memo_scan(scan, (struct range){start, start + smaller(bytes, end - start)}, NULL);
}

/* A module from dlopen may get its block on each thread at first use, with no word to Brink. Only
 * glibc's table says where: two words an entry, after an entry that holds the length. The stopped
 * thread may be half-way through replacing it, so nothing is read unchecked. */
READS_ANY_MEMORY static uintptr_t dynamic_block(uintptr_t anchor, size_t id)
{
#if HAS_TLS_TABLE
    const uintptr_t *table = ((const uintptr_t *const *)anchor)[ARCH_TLS_TABLE_WORD];
    if (pages_can_read((uintptr_t)&table[-2]) && id <= table[-2] &&
        pages_can_read((uintptr_t)&table[2 * id]))
        return table[2 * id];
#else
    (void)anchor;
    (void)id;
#endif
    return 0;
}

void modules_scan_thread_locals(struct ambiguous_scan *scan, uintptr_t anchor)
{
    for (const struct module *module = modules; module != NULL; module = module->next) {
        if (module->tls_bytes == 0)
            continue;
        const uintptr_t fixed = anchor + module->tls_offset;
        if (module->is_executable) {
            memo_scan(scan, (struct range){fixed, fixed + module->tls_bytes}, NULL);
            continue;
        }
        if (module->tls_may_be_static)
            scan_if_readable(scan, fixed, module->tls_bytes);
        const uintptr_t dynamic = dynamic_block(anchor, module->tls_id);
        if (dynamic != fixed || !module->tls_may_be_static)
            scan_if_readable(scan, dynamic, module->tls_bytes);
    }
}
