/*
 * Turning a type's list of fields into its headers. If the pointers among an object's first 16
 * words are all that it has, a map of them goes in the header, and the tracer never needs the type.
 */
#ifndef HEAP_LAYOUT_H
#define HEAP_LAYOUT_H

#include "heap/types.h"

void layout_make_headers(struct type *type, size_t index);

#endif
