/* A shared object reaches each global that can be displaced through a relocation, so the relocated
 * word says where the variable really is. */
#include "roots/displaced.h"

#include "brink.h"

#include <link.h>
#include <stdlib.h>

struct relocations {
    const ElfW(Rela) * first;
    size_t count;
    const ElfW(Sym) * symbols;
};

/* glibc adds the bias to these addresses when it loads the module, and musl does not. */
static struct relocations read_dynamic(const ElfW(Dyn) * entry, uintptr_t load_bias)
{
    struct relocations found = {NULL, 0, NULL};
    for (; entry->d_tag != DT_NULL; entry++) {
        const uintptr_t address =
            entry->d_un.d_ptr + (entry->d_un.d_ptr < load_bias ? load_bias : 0);
        if (entry->d_tag == DT_RELA)
            found.first = (const ElfW(Rela) *)address;
        else if (entry->d_tag == DT_RELASZ)
            found.count = entry->d_un.d_val / sizeof *found.first;
        else if (entry->d_tag == DT_SYMTAB)
            found.symbols = (const ElfW(Sym) *)address;
    }
    return found.first != NULL && found.symbols != NULL ? found : (struct relocations){0};
}

/* Cuts the range down to the writable segment that holds its start, and returns 1 if there is one.
 */
static int clip_to_writable(struct dl_phdr_info *info, size_t size, void *data)
{
    (void)size;
    struct range *range = data;
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        const uintptr_t start = info->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_W) &&
            range->start - start < segment->p_memsz) {
            range->end = smaller(range->end, start + segment->p_memsz);
            return 1;
        }
    }
    return 0;
}

static bool add(struct displaced *found, struct range range)
{
    for (size_t i = 0; i < found->count; i++)
        if (found->globals[i].range.start == range.start)
            return true;
    struct displaced_global *grown = realloc(found->globals, (found->count + 1) * sizeof *grown);
    if (grown == NULL)
        return false;
    grown[found->count++] = (struct displaced_global){.range = range};
    found->globals = grown;
    return true;
}

READS_ANY_MEMORY bool displaced_find(struct displaced *found, const void *dynamic,
                                     uintptr_t load_bias, struct range extent)
{
    const struct relocations relocations = read_dynamic(dynamic, load_bias);
    for (size_t i = 0; i < relocations.count; i++) {
        const ElfW(Rela) *relocation = &relocations.first[i];
        const ElfW(Sym) *symbol = &relocations.symbols[ELF64_R_SYM(relocation->r_info)];
        if (symbol->st_shndx == SHN_UNDEF || ELF64_ST_TYPE(symbol->st_info) != STT_OBJECT ||
            symbol->st_size < WORD_BYTES)
            continue;
        const uintptr_t start =
            *(const brink_impl_unaligned_word *)(load_bias + relocation->r_offset) -
            (uintptr_t)relocation->r_addend;
        struct range range = {start, start + symbol->st_size};
        if (!range_holds(extent, start) && dl_iterate_phdr(clip_to_writable, &range) != 0 &&
            !add(found, range)) {
            free(found->globals);
            return false;
        }
    }
    return true;
}
