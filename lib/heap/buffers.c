#include "heap/buffers.h"

#include "heap/young.h"

#include <string.h>

enum { MAX_SEGMENTS = 3 };

static struct {
    /* Each round searches from the start again, so that the same memory is used. */
    uint64_t round;
    size_t current;
    size_t offset; /* in the current segment */
} buffers NOT_A_ROOT;

/* The start of a free stretch of `bytes` at or after the offset, or 0. */
static uintptr_t find_room(const struct segment *segment, size_t bytes)
{
    for (uintptr_t at = segment->start + buffers.offset;
         at + bytes <= segment->start + segment_bytes();) {
        const size_t end = segment_bit(
            segment, smaller(at + bytes + HEADER_BYTES, segment->start + segment_bytes()));
        const size_t bit = bit_next(segment->survivors, segment_bit(segment, at), end, true);
        if (bit == end)
            return at;
        const struct object *object = object_at(segment->start + bit * WORD_BYTES + HEADER_BYTES);
        at = align_up(address_of(object) + fixed_prefix(object)->bytes, BUFFER_ALIGNMENT);
    }
    return 0;
}

struct object *buffers_allocate(struct header header, size_t bytes)
{
    const size_t needed = sizeof(struct fixed_prefix) + align_up(bytes, BUFFER_ALIGNMENT);
    if (buffers.round != nursery.sweeps)
        buffers.current = buffers.offset = 0;
    buffers.round = nursery.sweeps;
    for (; buffers.current < MAX_SEGMENTS; buffers.current++, buffers.offset = 0) {
        struct segment *segment = buffers.current < nursery.buffer_segment_count
                                      ? segment_at(first_buffer_segment() + buffers.current)
                                      : nursery_add_buffer_segment();
        if (segment == NULL)
            return NULL;
        const uintptr_t start = find_room(segment, needed);
        if (start == 0)
            continue;
        if (!nursery_use_pages(segment, (struct range){start, start + needed}))
            return NULL;
        buffers.offset = start + needed - segment->start;
        struct object *object = object_at(start + sizeof(struct fixed_prefix));
        *fixed_prefix(object) = (struct fixed_prefix){bytes & (UINT64_MAX >> 1), 0, header};
        young_add_survivor(object);
        return memset(object, 0, bytes);
    }
    return NULL;
}
