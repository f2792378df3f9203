/*
 * Buffers: large arrays with no pointers, of up to 64 KiB. Most are temporary, and if only a major
 * collection could free them their memory would always be cold by the time that it was used again.
 *
 * So they are young, in a few nursery segments of their own. They never move, as no large object
 * does. Each is on its segment's map of survivors from birth, and the tracer marks it where it is.
 * Those that live on keep their place. When they have filled the segments, new ones are fixed
 * objects instead.
 *
 * All of this needs the world's lock.
 */
#ifndef HEAP_BUFFERS_H
#define HEAP_BUFFERS_H

#include "heap/object.h"

#define MAX_BUFFER_BYTES (64 * KIB)
#define BUFFER_ALIGNMENT sizeof(struct fixed_prefix)

/* A zeroed object of `bytes`, with a fixed object's prefix. NULL if there is no room. */
struct object *buffers_allocate(struct header header, size_t bytes);

#endif
