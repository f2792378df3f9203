/*
 * The free space between the live objects of blocks that a major collection has marked in place.
 * Minor collections promote into these holes before they take new blocks (Blackburn and McKinley,
 * Immix).
 *
 * Nothing is swept. A block that has enough free is only put on a list. Its holes are found from
 * the bitmap of starts, one at a time, when they are wanted. Whoever fills one sets the new
 * objects' bits.
 *
 * The lists are dropped when a major collection begins, and changes to them need the world's lock.
 */
#ifndef HEAP_HOLES_H
#define HEAP_HOLES_H

#include "heap/arena.h"
#include "heap/types.h"

/* After a major collection. It lists the blocks of small fixed objects, and for promotion the
 * others, none of which may then be being filled. */
void holes_list_blocks(bool for_promotion);
void holes_list_block(struct block *block, bool for_promotion);
void holes_forget(void);

/* The free bytes in the blocks that are still listed, here or for untyped objects. */
size_t holes_bytes(void);

/* These take a block off a list, or return NULL. A block that was searched only for large holes is
 * given back, and is then offered for small objects alone. */
struct block *holes_take_cells(struct type *type);
struct block *holes_take_headed(bool for_small_objects);
struct block *holes_take_fixed(void);
void holes_give_back(struct block *block);

/* The block's first hole from `from` on that has at least `bytes`. It is empty if there is none. No
 * object may lie across `from`. */
struct range holes_next(struct block *block, uintptr_t from, size_t bytes);

#endif
