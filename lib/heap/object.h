/*
 * Objects, slots and headers.
 *
 * A pointer to an object is the address of its first field. A slot is a word that the object's type
 * declares to be a pointer. The header is the word before the fields, and a cell is the two
 * together. Old objects of a few common types have no header of their own: their cell is just the
 * fields, and one header in the block's descriptor serves them all.
 *
 *   63  48 47   38 37 36 35        20 19   12 11   3 2       1  0
 *   | type | magic |flags| pointer map | flags | size | alignment | 1 |
 *
 * When an object is evacuated, the address of its copy replaces the header. Bit 0 tells the two
 * apart. The magic lies in address bits at which Linux maps nothing, so no pointer looks like a
 * header, however it is tagged.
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

#define HEADER_MAGIC_MASK ((uint64_t)0x3ff << 38)
#define HEADER_MAGIC (BRINK_IMPL_FILLER & HEADER_MAGIC_MASK)
#define HEADER_MAP ((uint64_t)0xffff << BRINK_IMPL_MAP_SHIFT)

/* These flags are the collector's, and a copy starts with none of them. The
 * header of padding, which programs have compiled in, has bits 36 and 37 set. They mean nothing
 * there. */

/* The object is alive and stays where it is. Young and fixed objects are marked here, and other old
 * ones in the arena's bitmap. */
#define HEADER_MARKED ((uint64_t)1 << 14)

/* A young object stays marked until the next major collection. Minor collections can then ignore
 * everything that points at it. One that is not yet marked is tethered: see young_tether. */
#define HEADER_STICKY ((uint64_t)1 << 15)

/* A young object is marked, but its slots did not fit on the tracer's stack. */
#define HEADER_GRAY ((uint64_t)1 << 16)

/* A young object was a root when the incremental cycle began, and stays marked until that ends. */
#define HEADER_CYCLE_ROOT ((uint64_t)1 << 36)

/* A local still holds this born-old struct, so the next minor collection has to scan it too. */
#define HEADER_RESCAN ((uint64_t)1 << 37)

/* In a young object that bit means that a marking cycle has yet to reach it. */
#define HEADER_UNREACHED HEADER_RESCAN

#define HEADER_STATE \
    (HEADER_MARKED | HEADER_STICKY | HEADER_GRAY | HEADER_CYCLE_ROOT | HEADER_RESCAN)

/* These come from the type and the size, and never change. */
enum {
    HEADER_NOT_FORWARDED = 1,
    HEADER_ALIGNMENT = 3 << 1,
    HEADER_SIZE = 0xff8,      /* of the cell; 0 for a fixed object */
    HEADER_TAGGED = 1 << 12,  /* the type's tagging applies to each word in the map */
    HEADER_COMPLEX = 1 << 13, /* the map is empty, and only the type says where pointers are */
    HEADER_UNTYPED = 1 << 17, /* see heap/untyped.h */
    HEADER_AMBIGUOUS = HEADER_TAGGED, /* in an untyped object: any word may be a pointer */
    HEADER_NEEDED = 1 << 18,          /* the object cannot do without a header of its own */
    HEADER_ARRAY = 1 << 19,

    HEADER_MAP_SHIFT = BRINK_IMPL_MAP_SHIFT,
    HEADER_MAP_WORDS = BRINK_IMPL_MAP_BYTES / 8,
    HEADER_TYPE_SHIFT = 48,
    MAX_TYPES = 1 << 16
};

/* What precedes a fixed object. */
struct fixed_prefix {
    uint64_t bytes : 63; /* of the fields */
    /* The program asked for it as fixed or has pinned it, and so may give it to a system call. */
    uint64_t is_promised_fixed : 1;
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
    return (header.bits & HEADER_NOT_FORWARDED) == 0;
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

static inline bool header_is_ambiguous(struct header header)
{
    return header_has(header, HEADER_UNTYPED) && header_has(header, HEADER_AMBIGUOUS);
}

static inline bool header_is_struct_with_pointers(struct header header)
{
    return header_has_pointers(header) && !header_has(header, HEADER_ARRAY);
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

/* The room in which such a cell is sure to fit, wherever that room starts. */
static inline size_t cell_room_needed(struct header header, size_t alignment)
{
    return header_cell_bytes(header) + alignment - WORD_BYTES;
}

/* Makes the bytes from `start` to `end` padding, which a walk can step over. */
static inline void cell_pad(uintptr_t start, uintptr_t end)
{
    if (start != end)
        ((struct header *)start)->bits = BRINK_IMPL_FILLER + (end - start);
}

/* Copies one word or more. The two may overlap if the words move downwards. */
ALWAYS_INLINE void copy_words(uintptr_t to, uintptr_t from, size_t bytes)
{
    typedef uint64_t pair __attribute__((vector_size(16), aligned(8), may_alias));
    if (bytes - sizeof(pair) > 128 - sizeof(pair)) {
        if (bytes == WORD_BYTES)
            *(uint64_t *)to = *(const uint64_t *)from;
        else
            __builtin_memmove((void *)to, (const void *)from, bytes);
        return;
    }
    const pair last = *(const pair *)(from + bytes - 16);
    for (size_t at = 0; at + 16 < bytes; at += 16) {
        *(pair *)(to + at) = *(const pair *)(from + at);
        COMPILER_FENCE(); /* or the loop becomes a call of memcpy */
    }
    *(pair *)(to + bytes - 16) = last;
}

/* What stress mode writes over memory that objects have left. */
enum { POISON_BYTE = 0xdb };

#endif
