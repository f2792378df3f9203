/*
 * Addresses that interrupted code holds in no one register. glibc's memcmp, for instance, keeps its
 * second argument only as a difference from the first, and strncmp rounds both down to before the
 * strings' starts. So every address that one instruction could form from two registers counts as an
 * ambiguous root, and in library code so do the addresses near those.
 */
#ifndef ROOTS_DERIVED_H
#define ROOTS_DERIVED_H

#include "roots/ambiguous.h"

/* Copies the general registers out of a signal's context, and returns how many there are. */
size_t derived_read_registers(const void *context, uintptr_t *values);

/* A context_fn, whose data is a struct ambiguous_scan. */
void derived_scan(const void *context, void *scan);

#endif
