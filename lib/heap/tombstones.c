#include "heap/tombstones.h"

#include "heap/old.h"
#include "heap/types.h"

#include <string.h>

/* The header that the word is, or that it has been forwarded to. Its size is 0 if there is none. */
static struct header original_header(uintptr_t word)
{
    if (word % WORD_BYTES == 0 && arena_spans(word)) {
        const struct block *block = block_of(word);
        if (block->kind == BLOCK_CELLS ||
            (block->kind == BLOCK_HEADED && !block->is_protected && word != block_start(block)))
            word = old_header(object_at(word)).bits;
    }
    return (struct header){looks_like_header(word) ? word : 0};
}

/* Returns where the next cell may begin. */
static uintptr_t leave_one(uintptr_t cell, uintptr_t limit)
{
    const struct header header = original_header(((const struct header *)cell)->bits);
    const size_t bytes = header_cell_bytes(header);
    if (bytes == 0 || bytes > limit - cell) {
        memset((void *)cell, POISON_BYTE, WORD_BYTES);
        return cell + WORD_BYTES;
    }
    *(struct header *)cell = header;
    memset((void *)(cell + HEADER_BYTES), POISON_BYTE, bytes - HEADER_BYTES);
    return cell + bytes;
}

void tombstones_leave(struct range cells)
{
    const uint64_t poison = UINT64_MAX / UINT8_MAX * POISON_BYTE;
    for (uintptr_t cell = cells.start; cell < cells.end;)
        cell = *(const uint64_t *)cell == poison ? cell + WORD_BYTES : leave_one(cell, cells.end);
}

void tombstone_leave(struct object *object)
{
    leave_one((uintptr_t)own_header(object), UINTPTR_MAX);
}

const struct object *tombstone_find(uintptr_t address, uintptr_t floor)
{
    for (uintptr_t cell = align_down(address, WORD_BYTES); cell >= floor; cell -= WORD_BYTES) {
        const struct header header = *(const struct header *)cell;
        if (!looks_like_header(header.bits))
            continue;
        const uint32_t type = header_type_index(header);
        return type != 0 && type < types.count && address < cell + header_cell_bytes(header)
                   ? object_at(cell + HEADER_BYTES)
                   : NULL;
    }
    return NULL;
}
