/* dladdr knows only exported names, so this reads the file's full table. */
#include "observe/symbols.h"

#include <fcntl.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static bool has_part(size_t file_bytes, size_t offset, size_t bytes)
{
    return offset <= file_bytes && bytes <= file_bytes - offset;
}

/* The extent in the file's own addresses, or an empty one. */
static struct range search_file(const char *file, size_t bytes, uintptr_t address, char *name,
                                size_t capacity)
{
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)file;
    if (bytes < sizeof *header || memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 ||
        !has_part(bytes, header->e_shoff, header->e_shnum * sizeof(ElfW(Shdr))))
        return (struct range){0, 0};
    const ElfW(Shdr) *sections = (const ElfW(Shdr) *)(file + header->e_shoff);
    for (const ElfW(Shdr) *table = sections; table < sections + header->e_shnum; table++) {
        if ((table->sh_type != SHT_SYMTAB && table->sh_type != SHT_DYNSYM) ||
            table->sh_link >= header->e_shnum)
            continue;
        const ElfW(Shdr) *names = &sections[table->sh_link];
        if (!has_part(bytes, table->sh_offset, table->sh_size) ||
            !has_part(bytes, names->sh_offset, names->sh_size))
            continue;
        const ElfW(Sym) *symbol = (const ElfW(Sym) *)(file + table->sh_offset);
        for (size_t left = table->sh_size / sizeof *symbol; left != 0; left--, symbol++) {
            if (ELF64_ST_TYPE(symbol->st_info) != STT_OBJECT ||
                address - symbol->st_value >= symbol->st_size || symbol->st_name >= names->sh_size)
                continue;
            (void)snprintf(name, capacity, "%.*s",
                           (int)smaller(names->sh_size - symbol->st_name, capacity),
                           file + names->sh_offset + symbol->st_name);
            return (struct range){symbol->st_value, symbol->st_value + symbol->st_size};
        }
    }
    return (struct range){0, 0};
}

struct range symbols_name_global(const struct module *module, uintptr_t address, char *name,
                                 size_t capacity)
{
    (void)snprintf(name, capacity, "with no symbol, in %s",
                   module->is_executable ? "the executable" : module->path);
    const int file =
        open(module->is_executable ? "/proc/self/exe" : module->path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return module->extent;
    struct stat status;
    const size_t bytes = fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *mapping = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    if (mapping == MAP_FAILED)
        return module->extent;
    const struct range found =
        search_file(mapping, bytes, address - module->load_bias, name, capacity);
    munmap(mapping, bytes);
    if (range_bytes(found) == 0)
        return module->extent;
    return (struct range){found.start + module->load_bias, found.end + module->load_bias};
}
