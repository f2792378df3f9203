/* Turning a type's fields into its headers. */
#ifndef HEAP_LAYOUT_H
#define HEAP_LAYOUT_H

#include "heap/types.h"

void layout_make_headers(struct type *type, size_t index);

#endif
