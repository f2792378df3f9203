/*
 * Which types are common enough to go without headers in the old generation.
 *
 * A small object of such a type is evacuated into a block that holds that type alone, so the block
 * can say what the header did (Appel's format by area; Goldberg). A rare type keeps its headers and
 * shares blocks, or its last, partly filled block would cost more than the headers.
 *
 * A type that qualifies is given a small number, its cell class, by which each tracer finds its own
 * open block for the type. Each major collection takes a census, and takes back the class of a type
 * that has become rare.
 */
#ifndef TRACE_HEADER_FREE_H
#define TRACE_HEADER_FREE_H

#include "heap/types.h"

/* Class 0 is no type's. Types beyond the last class keep their headers. */
enum { MAX_CELL_CLASSES = 1024 };

struct header_free {
    size_t threshold;   /* the bytes that a type needs to qualify */
    size_t class_count; /* no class from here on has been given out */
};

extern struct header_free header_free;

/* Counts `bytes` that have been evacuated. True if the type qualifies. */
static inline bool header_free_count(struct type *type, size_t bytes)
{
    return (type->census.bytes += bytes) >= header_free.threshold;
}

/* Gives the type a class if it has none. False if they have run out. */
bool header_free_admit(struct type *type);

void header_free_begin_census(void);

/* After the sweep. `retire` is told of each class before it is taken back. */
void header_free_end_census(void (*retire)(size_t cell_class, void *data), void *data);

#endif
