#include "roots/all_modules.h"

#include "roots/modules.h"
#include "trap/pages.h"

#include <link.h>
#include <stdlib.h>
#include <string.h>

struct image {
    uintptr_t load_bias;
    const ElfW(Phdr) * segments;
    size_t count;
};

struct locals {
    struct locals *next;
    uintptr_t address; /* in the module */
    struct thread_locals where;
};

struct survey {
    struct image executable;
    const struct r_debug *loader; /* NULL in a static program */
    struct locals *locals;
    bool lacks_memory;
};

static const struct survey *published;

static const ElfW(Phdr) * find_segment(struct image image, uint32_t type)
{
    for (size_t i = 0; i < image.count; i++)
        if (image.segments[i].p_type == type)
            return &image.segments[i];
    return NULL;
}

/* Empty if `segment` is NULL. */
static struct range range_of(struct image image, const ElfW(Phdr) * segment)
{
    if (segment == NULL)
        return (struct range){0, 0};
    const uintptr_t start = image.load_bias + segment->p_vaddr;
    return (struct range){start, start + segment->p_memsz};
}

static const struct r_debug *find_loader(struct image executable)
{
    const ElfW(Dyn) *entry =
        (const ElfW(Dyn) *)range_of(executable, find_segment(executable, PT_DYNAMIC)).start;
    for (; entry != NULL && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_DEBUG)
            return (const struct r_debug *)entry->d_un.d_ptr;
    return NULL;
}

static int note_module(struct dl_phdr_info *info, size_t size, void *data)
{
    (void)size;
    struct survey *survey = data;
    const struct image image = {info->dlpi_addr, info->dlpi_phdr, info->dlpi_phnum};
    if (survey->executable.count == 0)
        survey->executable = image;
    if (find_segment(image, PT_TLS) == NULL)
        return 0;
    struct locals *locals = calloc(1, sizeof *locals);
    survey->lacks_memory = locals == NULL;
    if (locals == NULL)
        return 1;
    locals->address = range_of(image, find_segment(image, PT_LOAD)).start;
    locals->next = survey->locals;
    survey->locals = locals;
    return 0;
}

static bool locate_locals(struct locals *locals)
{
    for (; locals != NULL; locals = locals->next) {
        struct module *module = module_describe((const void *)locals->address);
        if (module == NULL)
            return false;
        locals->where = module->thread_locals;
        free(module->displaced.globals);
        free(module);
    }
    return true;
}

bool all_modules_start(void)
{
    static struct survey survey;
    static bool has_begun;
    if (__atomic_exchange_n(&has_begun, true, __ATOMIC_RELAXED))
        return true;
    dl_iterate_phdr(note_module, &survey);
    if (survey.lacks_memory || !locate_locals(survey.locals))
        return false;
    survey.loader = find_loader(survey.executable);
    __atomic_store_n(&published, &survey, __ATOMIC_RELEASE);
    return true;
}

/* The image whose ELF header is at `address`, if that is the listed module's. Else an empty one. */
READS_ANY_MEMORY static struct image image_at(uintptr_t address, const struct link_map *listed)
{
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)address;
    if (!pages_can_read(address) || header->e_ident[EI_MAG0] != ELFMAG0 ||
        memcmp(header->e_ident, ELFMAG, SELFMAG) != 0)
        return (struct image){0};
    const struct image image = {listed->l_addr, (const ElfW(Phdr) *)(address + header->e_phoff),
                                header->e_phnum};
    const uintptr_t last = (uintptr_t)(image.segments + image.count) - 1;
    const bool is_readable = last - address < pages_size() ||
                             (pages_can_read((uintptr_t)image.segments) && pages_can_read(last));
    return is_readable &&
                   range_of(image, find_segment(image, PT_DYNAMIC)).start == (uintptr_t)listed->l_ld
               ? image
               : (struct image){0};
}

/* The header is at the load bias, unless the module was linked for an address of its own. Then it
 * is on some page below the dynamic section. A stopped thread may have unmapped the module and not
 * yet taken it off the list, which gives an empty image. */
static struct image image_of(const struct link_map *listed)
{
    const uintptr_t dynamic = align_down((uintptr_t)listed->l_ld, pages_size());
    struct image image = image_at(listed->l_addr, listed);
    if (image.count != 0 || !pages_can_read(dynamic))
        return image;
    for (size_t below = 0; image.count == 0 && below < smaller(dynamic, GIB); below += pages_size())
        image = image_at(dynamic - below, listed);
    return image;
}

static void scan_image(struct ambiguous_scan *scan, struct image image)
{
    struct module parts = {0};
    const struct range constant = range_of(image, find_segment(image, PT_GNU_RELRO));
    for (size_t i = 0; i < image.count; i++)
        if (image.segments[i].p_type == PT_LOAD && (image.segments[i].p_flags & PF_W))
            module_add_writable(&parts, range_of(image, &image.segments[i]), constant);
    for (size_t i = 0; i < parts.range_count; i++)
        if (modules_find(parts.ranges[i].start) == NULL)
            memo_scan(scan, parts.ranges[i], NULL);
}

/* The executable is the first on the loader's list. */
void all_modules_scan_globals(struct ambiguous_scan *scan)
{
    const struct survey *survey = __atomic_load_n(&published, __ATOMIC_ACQUIRE);
    if (survey == NULL)
        return;
    scan_image(scan, survey->executable);
    const struct link_map *listed = survey->loader != NULL ? survey->loader->r_map : NULL;
    while (listed != NULL && (listed = listed->l_next) != NULL)
        if (listed->l_ld != NULL && modules_find((uintptr_t)listed->l_ld) == NULL)
            scan_image(scan, image_of(listed));
}

void all_modules_scan_thread_locals(struct ambiguous_scan *scan, uintptr_t anchor)
{
    const struct survey *survey = __atomic_load_n(&published, __ATOMIC_ACQUIRE);
    for (const struct locals *locals = survey != NULL ? survey->locals : NULL; locals != NULL;
         locals = locals->next)
        if (modules_find(locals->address) == NULL)
            thread_locals_scan(&locals->where, scan, anchor);
}
