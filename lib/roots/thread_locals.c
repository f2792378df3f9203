#include "roots/thread_locals.h"

#include "arch/arch.h"
#include "trap/pages.h"

#include <dlfcn.h>
#include <pthread.h>

/* The loader keeps some static thread-local space spare, for modules that come later. */
#define STATIC_SLACK (16 * KIB)

/* Each thread has a table of its blocks, by module number, after an entry that holds its length. */
#if defined(__GLIBC__) && defined(ARCH_GLIBC_TLS_TABLE_WORD)
#define TABLE_WORD ARCH_GLIBC_TLS_TABLE_WORD
enum { ENTRY_WORDS = 2, LENGTH_WORD = -2 };
#elif !defined(__GLIBC__) && defined(ARCH_MUSL_TLS_TABLE_WORD)
#define TABLE_WORD ARCH_MUSL_TLS_TABLE_WORD
enum { ENTRY_WORDS = 1, LENGTH_WORD = 0 };
#endif

/* The loader's way to the calling thread's block, which it allocates if need be. */
typedef void *tls_address_fn(const size_t id_and_offset[2]);

#ifdef __GLIBC__
#pragma weak dlsym

/* A static program has none, and could not be linked with a reference to it. */
static tls_address_fn *loader_tls_address(void)
{
    return dlsym != NULL ? (tls_address_fn *)dlsym(RTLD_DEFAULT, "__tls_get_addr") : NULL;
}
#else
extern tls_address_fn musl_tls_address __asm__("__tls_get_addr")
    __attribute__((visibility("default")));

static tls_address_fn *loader_tls_address(void)
{
    return musl_tls_address;
}
#endif

uintptr_t thread_locals_anchor(void)
{
#ifdef TABLE_WORD
    return (uintptr_t)__builtin_thread_pointer();
#else
    return (uintptr_t)pthread_self();
#endif
}

/* A module from dlopen may get its block on each thread at first use, with no word to Brink. Only
 * the table says where. The stopped thread may be half-way through replacing it, so nothing is read
 * unchecked. */
READS_ANY_MEMORY static uintptr_t block_in_table(uintptr_t anchor, size_t id)
{
#ifdef TABLE_WORD
    const uintptr_t *table = ((const uintptr_t *const *)anchor)[TABLE_WORD];
    if (pages_can_read((uintptr_t)&table[LENGTH_WORD]) && id <= table[LENGTH_WORD] &&
        pages_can_read((uintptr_t)&table[ENTRY_WORDS * id]))
        return table[ENTRY_WORDS * id];
#else
    (void)anchor;
    (void)id;
#endif
    return 0;
}

/* Before version 1.2.3, musl reported the image that blocks are copied from. */
static uintptr_t own_block(size_t id, void *reported)
{
#ifdef __GLIBC__
    if (reported != NULL)
        return (uintptr_t)reported;
#else
    (void)reported;
#endif
    tls_address_fn *const address_of_block = loader_tls_address();
    return address_of_block != NULL ? (uintptr_t)address_of_block((const size_t[2]){id, 0}) : 0;
}

bool thread_locals_locate(struct thread_locals *locals, void *reported, size_t all_bytes,
                          bool is_executable)
{
    if (locals->bytes == 0)
        return true;
    const uintptr_t block = own_block(locals->id, reported);
    const size_t reach = all_bytes + STATIC_SLACK;
    locals->offset = block - thread_locals_anchor();
    locals->is_static = is_executable;
    locals->may_be_static = locals->offset + reach <= 2 * reach;
    locals->is_in_table =
        !is_executable &&
        (locals->may_be_static || block_in_table(thread_locals_anchor(), locals->id) == block);
    return locals->is_static || locals->is_in_table;
}

static void scan_if_readable(struct ambiguous_scan *scan, uintptr_t start, size_t bytes)
{
    uintptr_t end = start;
    while (end - start < bytes && pages_can_read(end))
        end = align_down(end, pages_size()) + pages_size();
    if (end != start)
        memo_scan(scan, (struct range){start, start + smaller(bytes, end - start)}, NULL);
}

void thread_locals_scan(const struct thread_locals *locals, struct ambiguous_scan *scan,
                        uintptr_t anchor)
{
    const uintptr_t at_offset = anchor + locals->offset;
    if (locals->is_static)
        memo_scan(scan, (struct range){at_offset, at_offset + locals->bytes}, NULL);
    if (!locals->is_in_table)
        return;
    if (locals->may_be_static)
        scan_if_readable(scan, at_offset, locals->bytes);
    const uintptr_t in_table = block_in_table(anchor, locals->id);
    if (in_table != at_offset || !locals->may_be_static)
        scan_if_readable(scan, in_table, locals->bytes);
}
