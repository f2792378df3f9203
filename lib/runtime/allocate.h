/* What the files that allocate share. All of it is called without the lock. */
#ifndef RUNTIME_ALLOCATE_H
#define RUNTIME_ALLOCATE_H

#include "heap/types.h"

/* Just below the stack pointer of the program's own frame. */
#define ENTRY ((uintptr_t)__builtin_dwarf_cfa() - 1)

/* More than any heap holds, and far enough from SIZE_MAX for rounding not to wrap. */
#define IMPOSSIBLE_BYTES ((size_t)PTRDIFF_MAX + 1)

/* The declared type, or the copy of it that stands for `site`, which may be NULL. */
const struct type *allocate_type_at(struct brink_impl_type *declaration,
                                    struct brink_impl_site *site);

void *allocate_array(const struct type *type, size_t count, unsigned flags, uintptr_t entry);

/* The header of an object that the caller holds. It dies, naming `caller`, if that is no object. */
struct header allocated_header(const void *object, const char *caller);

#endif
