/*
 * Where the arena's addresses come from: a reservation made with mmap, or the break. The frontier
 * is the end of the part that is in use. Every block below it has a descriptor and bitmaps that can
 * be read.
 */
#ifndef HEAP_BACKING_H
#define HEAP_BACKING_H

#include "heap/arena.h"

#define HUGE_PAGE_BYTES (2 * MIB)
#define HUGE_PAGE_BLOCKS (HUGE_PAGE_BYTES / BLOCK_BYTES)

#define BLOCK_BITMAP_BYTES (BLOCK_BITMAP_WORDS * WORD_BYTES)

/* So many blocks fill whole pages of the bitmaps, whatever the page size. */
enum { TABLE_GRAIN = 64 };

/* Adds at least `blocks` free blocks at the frontier. */
bool backing_grow(size_t blocks);

/* The table of heap/marks.h. It is closed only while all marks are clear. */
bool backing_open_marks(void);
void backing_close_marks(void);

/* Turns huge pages on or off as the limit allows. */
void backing_choose_page_size(void);

/* Gives back the pages of free blocks. */
bool backing_release(struct range memory);

#endif
