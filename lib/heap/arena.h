/*
 * The old generation's memory: one range of addresses, divided into blocks with a descriptor each.
 * Two bitmaps with a bit for each word lie beside it.
 *
 * `starts` has a bit at the start of each cell below its block's `indexed`. From there up to `top`
 * cells lie back to back, and get their bits only when something looks one up. A major collection
 * uses the same bits as marks, so afterwards they name exactly the objects that are left, and dead
 * ones need no sweep.
 *
 * `notes` has a bit for each remembered slot. A major collection needs none of those, and notes
 * pinned cells there instead.
 */
#ifndef HEAP_ARENA_H
#define HEAP_ARENA_H

#include "heap/bits.h"
#include "heap/object.h"

enum { BLOCK_SHIFT = 16 };
#define BLOCK_BYTES ((size_t)1 << BLOCK_SHIFT)
#define BLOCK_WORDS (BLOCK_BYTES / WORD_BYTES)
#define BLOCK_BITMAP_WORDS (BLOCK_WORDS / 64)

enum __attribute__((packed)) block_kind {
    BLOCK_FREE,
    BLOCK_FOREIGN, /* malloc's, where it has moved the break too */
    BLOCK_HEADED,  /* movable objects of any type, with headers */
    BLOCK_CELLS,   /* movable objects of one type, without */
    BLOCK_FIXED    /* objects that never move, which may span blocks */
};

/* What the major collection in progress does with the objects in a block. */
enum __attribute__((packed)) block_fate { FATE_NONE, FATE_COPY, FATE_MARK };

struct block {
    enum block_kind kind;
    enum block_fate fate;
    bool has_marks;     /* objects stay here in this collection */
    bool has_pins;      /* in this collection */
    bool has_born_old;  /* movable objects with HEADER_BORN_OLD */
    bool is_measured;   /* a major collection has set `live` */
    bool starts_in_use; /* its part of `starts` may not be all zero */
    bool is_protected;  /* by an incremental collection */
    uint32_t top;       /* offsets in bytes */
    uint32_t indexed;
    union {
        uint32_t live;
        uint32_t fresh_from; /* until a major collection */
    };
    uint32_t next_noted; /* list links are an index plus one */
    uint32_t next_gray;
    uint16_t gray_start; /* in words; no slot outside these awaits the tracer */
    uint16_t gray_end;
    union {
        struct header cell_header; /* BLOCK_CELLS */
        struct object *cover;      /* BLOCK_FIXED: the object that runs in from before, if any */
    };
    uint64_t noted[BLOCK_BITMAP_WORDS / 64]; /* which words of `notes` hold remembered slots */
    union {
        uint32_t next_opened; /* during an incremental cycle */
        uint32_t next_alike;  /* during a compaction */
        uint32_t next_fresh;  /* at other times */
    };
    bool is_listed_gray;
    bool is_opened;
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
    uint64_t *notes;
    uint64_t *free;     /* a bit for each block */
    uint64_t *resident; /* a block that is not resident reads as zero */
    size_t used_blocks;
    size_t idle_blocks; /* free and resident */
    size_t lowest_free; /* no block below these is free, or idle */
    size_t lowest_idle;
    size_t table_blocks; /* how many the tables are open for */
    bool uses_break;
    bool is_huge;
    bool has_born_old; /* some object has had HEADER_BORN_OLD */
};

extern struct arena arena;

/* Reserves up to `bytes`. trap/reservation.h explains `unmapped`. */
bool arena_start(size_t bytes, bool uses_break, bool unmapped);

/* Adjacent blocks, of which the first is returned, or NULL. `stale` receives the part that may not
 * be zero, unless it is NULL. */
struct block *arena_take(size_t count, enum block_kind kind, struct range *stale);

/* The same, for just these blocks. NULL unless they are all free. */
struct block *arena_take_at(struct range blocks, enum block_kind kind, struct range *stale);

void arena_give(struct block *block);

/* Gives at least `bytes` of idle blocks back to the system, if there are so many. */
void arena_release(size_t bytes);

/* Gives back the pages of `notes` that hold no remembered slot. */
void arena_release_notes(void);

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

static inline bool block_has_notes(const struct block *block)
{
    return (block->noted[0] | block->noted[1]) != 0;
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
    /* Cells that are being copied have bits from the start, which say that they have moved. */
    if (block->kind != BLOCK_CELLS || block->fate != FATE_COPY)
        block_clear_starts(block);
    block->has_marks = block->starts_in_use = true;
}

#endif
