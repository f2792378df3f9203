/*
 * The old generation's memory. It is one range of addresses, cut into blocks of 64 KiB. Each block
 * has a descriptor, and a bit for each of its words in two bitmaps.
 *
 * `starts` says where objects begin. Below a block's `indexed`, a cell exists exactly if its bit is
 * set. From there up to `top` cells lie back to back, and get their bits only when something looks
 * one up. A major collection clears a block's bits and sets one for each object that it marks. So
 * afterwards the bits name the objects that are left, and the dead need no sweep.
 *
 * `side_bits` is the remembered set. A major collection needs no remembered set, and borrows a
 * block's part for other things. The block's `side_use` says what is there, and each use has an
 * accessor that checks it.
 */
#ifndef HEAP_ARENA_H
#define HEAP_ARENA_H

#include "heap/bits.h"
#include "heap/object.h"
#include "trap/lock.h"
#include "trap/report.h"

enum { BLOCK_SHIFT = 16 };
#define BLOCK_BYTES ((size_t)1 << BLOCK_SHIFT)
#define BLOCK_WORDS (BLOCK_BYTES / WORD_BYTES)
#define BLOCK_BITMAP_WORDS (BLOCK_WORDS / 64)

enum __attribute__((packed)) block_kind {
    BLOCK_FREE,
    BLOCK_FOREIGN, /* malloc's, where it has moved the break too */
    BLOCK_HEADED,  /* small objects of any type, with headers */
    BLOCK_CELLS,   /* movable objects of one type, without */
    BLOCK_FIXED,   /* objects that never move, which may span blocks */
    BLOCK_UNTYPED  /* untyped objects of one size, without headers; it has its own use for the
                      bitmaps */
};

/* What the major collection in progress does with the live objects in a movable block. A block that
 * was taken after the collection began has no fate, and all in it counts as live. */
enum __attribute__((packed)) block_fate { FATE_NONE, FATE_EVACUATE, FATE_MARK };

enum __attribute__((packed)) side_use {
    SIDE_REMEMBERED, /* a bit for each slot that may point at a young object */
    SIDE_PINS,       /* in a major collection: a bit at each cell that must not move */
    SIDE_ADDRESSES   /* in a compaction: each word is the new address of a group of cells */
};

struct block {
    enum block_kind kind;
    enum block_fate fate;
    bool has_marks; /* this collection has marked an object here */
    enum side_use side_use;
    bool has_born_old;  /* the program may be filling in any object here with no barrier */
    bool is_measured;   /* a major collection has set `live` */
    bool starts_in_use; /* its part of `starts` may not be all zero */
    bool is_protected;  /* by an incremental cycle; see block_unprotect */
    uint32_t top;       /* offsets in bytes */
    union {
        uint32_t indexed;
        uint32_t reciprocal; /* BLOCK_UNTYPED: 2^32 over the size of a cell, rounded up */
    };
    union {
        uint32_t
            live; /* the bytes that the last major collection marked, and those put here since */
        uint32_t
            scanned_to; /* in a block of pretenured objects, before its first major collection */
    };
    uint32_t next_remembered; /* list links are an index plus one */
    uint32_t next_gray;
    uint16_t gray_start; /* in words; no slot outside these awaits the tracer */
    uint16_t gray_end;
    union {
        struct header cell_header; /* BLOCK_CELLS and BLOCK_UNTYPED */
        struct object *cover;      /* BLOCK_FIXED: the object that runs in from before, if any */
    };
    union {
        uint64_t remembered_words[BLOCK_BITMAP_WORDS / 64]; /* which words of side_bits are not 0 */
        uint64_t gray_groups; /* BLOCK_UNTYPED, in a major collection */
    };
    union {
        uint32_t next_opened;     /* during an incremental cycle */
        uint32_t next_to_slide;   /* during a compaction */
        uint32_t next_pretenured; /* before the block is measured */
        uint32_t next_with_holes; /* after that */
    };
    bool is_listed_gray;
    union {
        bool is_opened;
        struct spin_lock index_lock; /* while threads are marking */
    };
    bool never_moves; /* a headed block of small fixed objects, which is always marked in place */
    bool is_inherited : 1; /* from the parent process, with which it may still share its pages */
    bool holds_run : 1;    /* a thread is allocating in it inline: see pretenured.h */
    bool epoch : 1;
    bool has_saved_starts : 1; /* in a major collection: see old_save_starts */
};

_Static_assert(sizeof(struct block) == 64, "a descriptor is one cache line");

/* What a block costs, with its share of the tables. */
#define BLOCK_COST (BLOCK_BYTES + 2 * BLOCK_BITMAP_WORDS * WORD_BYTES + sizeof(struct block))

struct arena {
    uintptr_t base;
    size_t bytes; /* up to the frontier; every block below it has a descriptor */
    size_t reserved_bytes;
    struct block *blocks;
    uint64_t *starts;
    uint64_t *side_bits;
    uint64_t *saved_starts; /* a third bitmap, which most blocks never touch */
    uint8_t *marks;         /* see marks.h; NULL until they are first needed */
    uint64_t *free;         /* a bit for each block */
    uint64_t *resident;     /* a block that is not resident reads as zero */
    size_t used_blocks;
    size_t idle_blocks; /* free and resident */
    size_t lowest_free; /* no block below these is free, or idle */
    size_t lowest_idle;
    size_t table_blocks;    /* how many the tables are open for */
    size_t borrowed_blocks; /* those whose side bits are not the remembered set */
    size_t blocks_with_saved_starts;
    /* Opens a protected block. Whoever protects one sets this first. */
    void (*unprotect)(struct block *block);
    /* A major collection has given out fates and not yet swept. The program sees this only during
     * an incremental cycle. */
    bool is_marking;
    /* The barrier records every store to an old object, for a cycle that marks while the program
     * runs. */
    bool records_all_stores;
    /* Such a cycle has ended its marking. A block whose epoch is not this one awaits its sweep. */
    bool is_sweeping;
    bool epoch;
    bool has_dead_remembered; /* from then until the next collection */
    bool uses_break;
    bool is_huge;
    bool has_born_old; /* some object has been born old */
};

extern struct arena arena;

/* Reserves up to `bytes`. trap/reservation.h explains `unmapped`. */
bool arena_start(size_t bytes, bool uses_break, bool unmapped);

/* Adjacent blocks, of which the first is returned, or NULL. `stale` receives the part that may not
 * be zero, unless it is NULL. */
struct block *arena_take(size_t count, enum block_kind kind, struct range *stale);

/* The same, for just these blocks. NULL unless they are all free. */
struct block *arena_take_at(struct range blocks, enum block_kind kind, struct range *stale);

/* Under stress the block is not free at once, but waits in quarantine (quarantine.h). */
void arena_give(struct block *block);
void arena_end_quarantine(const struct block *block);

/* Gives at least `bytes` of idle blocks back to the system, if there are so many. */
void arena_release(size_t bytes);

/* Gives back the pages of `side_bits` that hold no remembered slot. */
void arena_release_side_bits(void);

/* Moves the frontier back over free blocks. Other threads must be stopped. */
void arena_shrink(bool may_move_break);

static inline size_t arena_block_count(void)
{
    return arena.bytes >> BLOCK_SHIFT;
}

#define FOR_EACH_BLOCK(block)                                                              \
    for (struct block *block = arena.blocks; (block) < arena.blocks + arena_block_count(); \
         (block)++)

static inline bool arena_spans(uintptr_t address)
{
    return address - arena.base < arena.bytes;
}

static inline struct block *block_of(uintptr_t address)
{
    return &arena.blocks[(address - arena.base) >> BLOCK_SHIFT];
}

static inline size_t block_index(const struct block *block)
{
    return (size_t)(block - arena.blocks);
}

static inline uint32_t block_link(const struct block *block)
{
    return block == NULL ? 0 : (uint32_t)block_index(block) + 1;
}

static inline struct block *block_from_link(uint32_t link)
{
    return link == 0 ? NULL : &arena.blocks[link - 1];
}

static inline uintptr_t block_start(const struct block *block)
{
    return arena.base + (block_index(block) << BLOCK_SHIFT);
}

static inline bool block_is_movable(const struct block *block)
{
    return block->kind == BLOCK_HEADED || block->kind == BLOCK_CELLS;
}

static inline bool block_has_headers(const struct block *block)
{
    return block->kind == BLOCK_HEADED || block->kind == BLOCK_FIXED;
}

/* A slot may point into the middle of its objects, since they never move. */
static inline bool block_is_unmoving(const struct block *block)
{
    return block->kind >= BLOCK_FIXED || block->never_moves;
}

/* Its objects are marked in place, whatever the collection. */
static inline bool block_stays(const struct block *block)
{
    return block->never_moves || block->holds_run || block->has_saved_starts;
}

static inline bool block_has_remembered(const struct block *block)
{
    return (block->remembered_words[0] | block->remembered_words[1]) != 0;
}

static inline size_t block_cell_bytes(const struct block *block)
{
    return header_cell_bytes(block->cell_header) - HEADER_BYTES;
}

/* True for an address in a block that holds objects. */
static inline bool arena_holds(uintptr_t address)
{
    return arena_spans(address) && block_of(address)->kind >= BLOCK_HEADED;
}

static inline size_t arena_bit(uintptr_t address)
{
    return (address - arena.base) / WORD_BYTES;
}

static inline uintptr_t arena_bit_address(size_t bit)
{
    return arena.base + bit * WORD_BYTES;
}

static inline uint64_t *block_bits(uint64_t *bitmap, const struct block *block)
{
    return bitmap + block_index(block) * BLOCK_BITMAP_WORDS;
}

/* The bits must be all zero, unless pins are becoming addresses. */
static inline void block_use_side_bits(struct block *block, enum side_use use)
{
    arena.borrowed_blocks -= block->side_use != SIDE_REMEMBERED;
    arena.borrowed_blocks += use != SIDE_REMEMBERED;
    block->side_use = use;
}

static inline uint64_t *block_side_bits(const struct block *block, enum side_use use)
{
    REQUIRE(block->side_use == use, "a block's side bits are in use for something else");
    return block_bits(arena.side_bits, block);
}

/* The index of an address's bit among those of its block. */
static inline size_t block_bit(uintptr_t address)
{
    return address % BLOCK_BYTES / WORD_BYTES;
}

/* The collector calls this before it touches a block that the tracer did not lead it to. The world
 * must be stopped. */
static inline void block_unprotect(struct block *block)
{
    if (UNLIKELY(block->is_protected))
        arena.unprotect(block);
}

void block_clear_starts(struct block *block);

/* A block that is being collected keeps its old bits until its first mark, so that beginning a
 * collection does not have to clear them all. Until then it holds nothing that can be found. */
static inline bool block_hides_objects(const struct block *block)
{
    return block->fate != FATE_NONE && !block->has_marks;
}

static inline void block_expect_marks(struct block *block)
{
    if (LIKELY(block->has_marks))
        return;
    /* Header-free cells that are being evacuated had their bits cleared at the start. */
    if (block->kind != BLOCK_CELLS || block->fate != FATE_EVACUATE)
        block_clear_starts(block);
    block->has_marks = block->starts_in_use = true;
}

#endif
