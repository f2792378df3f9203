/*
 * Precise roots: slots outside the heap that the program has registered, directly or through a
 * callback. The collector knows that they hold pointers, so it updates them, and their objects can
 * move. Ambiguous scans leave them out.
 *
 * All of this needs the world's lock. The functions that return int give 0 or an errno value.
 */
#ifndef ROOTS_PRECISE_H
#define ROOTS_PRECISE_H

#include "heap/slots.h"

/* `tagged` is NULL for plain pointers. */
int precise_add(struct range slots, const struct type *tagged);

/* A range with no slots at all, which is registered only so that ambiguous scans leave it out. */
int precise_exclude(struct range range);

int precise_remove(uintptr_t start);
int precise_add_callback(brink_root_fn callback, void *data);
int precise_remove_callback(brink_root_fn callback, void *data);

/* Drops the roots and callbacks that lie in memory which is going away. */
void precise_forget(struct range memory);

/* Returns how many slots there were. A compaction calls this three times, and relies on each
 * callback to report the same slots. */
size_t precise_each(slot_fn visit, void *data);

/* Cuts the first stretch that holds no precise root off `range`. False when none is left. */
bool precise_next_gap(struct range *range, struct range *gap);
size_t precise_bytes_in(struct range range);

#endif
