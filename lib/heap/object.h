/*
 * Objects, slots and headers.
 *
 * A pointer to an object is the address of its fields. Its header is the word before them, except
 * in a block of cells, where one header in the block's descriptor serves all. An object with its
 * header is its cell.
 *
 *   63      48 47   36 35        20 19    12 11   3  2       1  0
 *   | type    | magic | pointer map | flags | size | alignment | 1 |
 *
 * Bit 0 tells a header from a forwarding address. The magic sits in address bits at which Linux
 * maps nothing, so no pointer, however it is tagged, looks like a header.
 */
#ifndef HEAP_OBJECT_H
#define HEAP_OBJECT_H

#include "brink.h"
#include "trap/base.h"

struct object;

/* A word that is known to hold a pointer, NULL, or an address outside the heap. */
struct slot {
    uintptr_t word;
};

struct header {
    uint64_t bits;
};

#define HEADER_BYTES WORD_BYTES
#define MAX_CELL_BYTES ((size_t)BRINK_IMPL_MAX_CELL)

/* The bits of a slot that are not its tag. */
#define ADDRESS_MASK ((uintptr_t)0x0000fffffffffff8)

#define HEADER_MAGIC ((uint64_t)BRINK_IMPL_FILLER - 1)
#define HEADER_MAP ((uint64_t)0xffff << BRINK_IMPL_MAP_SHIFT)
#define HEADER_MAGIC_MASK ((uint64_t)0xfff << 36)

enum {
    HEADER_ALIGNMENT = 3 << 1,
    HEADER_SIZE = 0xff8,       /* of the cell; 0 for a fixed object */
    HEADER_TAGGED = 1 << 12,   /* the type's tagging applies to each word in the map */
    HEADER_COMPLEX = 1 << 13,  /* the map is empty, and only the type says where pointers are */
    HEADER_KEPT = 1 << 14,     /* young or fixed, and alive in place in this collection */
    HEADER_SETTLED = 1 << 15,  /* young, and kept until the next major collection */
    HEADER_GRAY = 1 << 16,     /* young, kept, and waiting to be scanned */
    HEADER_BORN_OLD = 1 << 17, /* old, and may still be taking plain stores */
    HEADER_HELD = 1 << 17,     /* young, and kept until the incremental cycle ends */
    HEADER_NEEDED = 1 << 18,   /* the object cannot do without a header of its own */
    HEADER_ARRAY = 1 << 19,
    HEADER_STATE = HEADER_KEPT | HEADER_SETTLED | HEADER_GRAY | HEADER_BORN_OLD,

    HEADER_MAP_SHIFT = BRINK_IMPL_MAP_SHIFT,
    HEADER_MAP_WORDS = BRINK_IMPL_MAP_BYTES / 8,
    HEADER_TYPE_SHIFT = 48,
    MAX_TYPES = 1 << 16
};

/* What precedes a fixed object. */
struct fixed_prefix {
    uint64_t bytes : 63; /* of the fields */
    uint64_t lent : 1;   /* asked for as non-moving, so never protected */
    struct header header;
};

static inline struct object *object_at(uintptr_t address)
{
    return (struct object *)address;
}

static inline uintptr_t address_of(const struct object *object)
{
    return (uintptr_t)object;
}

static inline struct object *slot_object(const struct slot *slot)
{
    return object_at(slot->word & ADDRESS_MASK);
}

static inline void slot_update(struct slot *slot, const struct object *object)
{
    slot->word = (slot->word & ~ADDRESS_MASK) | address_of(object);
}

static inline struct header *own_header(const struct object *object)
{
    return (struct header *)object - 1;
}

static inline struct fixed_prefix *fixed_prefix(const struct object *object)
{
    return (struct fixed_prefix *)object - 1;
}

static inline bool looks_like_header(uint64_t word)
{
    return (word & (HEADER_MAGIC_MASK | 1)) == (HEADER_MAGIC | 1);
}

static inline bool header_is_forwarding(struct header header)
{
    return (header.bits & 1) == 0;
}

static inline bool header_has(struct header header, uint64_t flags)
{
    return (header.bits & flags) != 0;
}

static inline size_t header_cell_bytes(struct header header)
{
    return header.bits & HEADER_SIZE;
}

static inline size_t header_alignment(struct header header)
{
    return WORD_BYTES << ((header.bits & HEADER_ALIGNMENT) >> 1);
}

static inline uint32_t header_map(struct header header)
{
    return (uint16_t)(header.bits >> HEADER_MAP_SHIFT);
}

/* Type 0 is padding. */
static inline uint32_t header_type_index(struct header header)
{
    return (uint32_t)(header.bits >> HEADER_TYPE_SHIFT);
}

static inline bool header_has_pointers(struct header header)
{
    return header_map(header) != 0 || header_has(header, HEADER_COMPLEX);
}

static inline size_t object_bytes(const struct object *object, struct header header)
{
    const size_t cell = header_cell_bytes(header);
    return cell != 0 ? cell - HEADER_BYTES : fixed_prefix(object)->bytes;
}

static inline struct range object_range(const struct object *object, struct header header)
{
    return (struct range){address_of(object), address_of(object) + object_bytes(object, header)};
}

/* The first address from `start` on at which a cell with this header may begin. */
static inline uintptr_t cell_align(uintptr_t start, struct header header)
{
    return align_up(start + HEADER_BYTES, header_alignment(header)) - HEADER_BYTES;
}

/* Makes the bytes from `start` to `end` padding, which a walk can step over. */
static inline void cell_pad(uintptr_t start, uintptr_t end)
{
    if (start != end)
        ((struct header *)start)->bits = BRINK_IMPL_FILLER + (end - start);
}

/* What stress mode writes over memory that objects have left. */
enum { POISON_BYTE = 0xdb };

#endif
