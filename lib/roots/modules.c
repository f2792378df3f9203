#include "roots/modules.h"

#include "roots/all_modules.h"
#include "trap/report.h"

#include <link.h>
#include <stdlib.h>

/* The linker names the ends of a section so. */
extern char __start_brink_state[] __attribute__((visibility("hidden"))); /* NOLINT */
extern char __stop_brink_state[] __attribute__((visibility("hidden")));  /* NOLINT */

static struct module *modules;

/* Never freed, as a fault handler may be passing through one. */
static struct module *volatile unloaded;

struct search {
    uintptr_t address;
    struct module *module;
    size_t seen;
    size_t all_tls_bytes;
    void *tls_block;
    const ElfW(Dyn) * dynamic;
};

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

void module_add_writable(struct module *module, struct range range, struct range constant)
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
                           .thread_locals = {.id = info->dlpi_tls_modid}};
    const ElfW(Dyn) *dynamic = NULL;
    struct range constant = {0, 0};
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++) {
        const struct range range = segment_range(info, segment);
        if (segment->p_type == PT_LOAD)
            found.extent = (struct range){smaller(found.extent.start, range.start),
                                          larger(found.extent.end, range.end)};
        if (segment->p_type == PT_GNU_RELRO)
            constant = range;
        if (segment->p_type == PT_DYNAMIC)
            dynamic = (const ElfW(Dyn) *)range.start;
        if (segment->p_type == PT_TLS) {
            found.thread_locals.bytes = segment->p_memsz;
            search->all_tls_bytes += segment->p_memsz + segment->p_align;
        }
    }
    if (found.extent.start > search->address || search->address >= found.extent.end)
        return 0;
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++)
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_W))
            module_add_writable(&found, segment_range(info, segment), constant);
    *search->module = found;
    search->tls_block = info->dlpi_tls_data;
    search->dynamic = dynamic;
    return 0;
}

struct module *module_describe(const void *address)
{
    struct module *module = calloc(1, sizeof *module);
    if (module == NULL)
        return NULL;
    struct search search = {.address = (uintptr_t)address, .module = module};
    dl_iterate_phdr(examine, &search);
    if (!thread_locals_locate(&module->thread_locals, search.tls_block, search.all_tls_bytes,
                              module->is_executable))
        report("warning: the thread-locals of %s are not roots, as this C library does not say "
               "where they are; register them with brink_root_add_range",
               module->path);
    if (!module->is_executable && search.dynamic != NULL &&
        !displaced_find(&module->displaced, search.dynamic, module->load_bias, module->extent)) {
        free(module);
        return NULL;
    }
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
    for (size_t i = 0; i < module->displaced.count; i++)
        buffer_free(&module->displaced.globals[i].memo.copy);
    module->next_unloaded = unloaded;
    unloaded = module;
}

void modules_scan_globals(struct ambiguous_scan *scan)
{
    for (struct module *module = modules; module != NULL; module = module->next) {
        for (size_t i = 0; i < module->range_count; i++)
            memo_scan(scan, module->ranges[i], &module->memos[i]);
        for (size_t i = 0; i < module->displaced.count; i++) {
            struct displaced_global *global = &module->displaced.globals[i];
            if (modules_find(global->range.start) == NULL)
                memo_scan(scan, global->range, &global->memo);
        }
    }
    all_modules_scan_globals(scan);
}

void modules_scan_thread_locals(struct ambiguous_scan *scan, uintptr_t anchor)
{
    for (const struct module *module = modules; module != NULL; module = module->next)
        thread_locals_scan(&module->thread_locals, scan, anchor);
    all_modules_scan_thread_locals(scan, anchor);
}
