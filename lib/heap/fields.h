/*
 * Turning a declaration's list of fields into a type's. An embedded struct is replaced by its own
 * fields, under names such as "corners[2].label", so no other module knows of embedding.
 *
 * A list is in malloc's memory, owns its names, and ends at a field whose name is NULL.
 */
#ifndef HEAP_FIELDS_H
#define HEAP_FIELDS_H

#include "heap/types.h"

/* Sets the fields and the tagging of `model`, which has its name and tail already. It adds the
 * embedded types, and dies if one of them cannot be embedded. */
void fields_flatten(struct type *model, const struct brink_impl_type *declaration);

struct field *fields_copy(const struct field *fields, size_t count);
void fields_free(const struct field *fields);

#endif
