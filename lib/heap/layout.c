#include "heap/layout.h"

/* A cell needs two words, for the two bits that the collector keeps about it. */
enum { MIN_HEADER_FREE_BYTES = 16 };

/* The pointers among an object's first HEADER_MAP_WORDS words. */
struct map {
    uint64_t plain;
    uint64_t tagged;
    bool is_opaque; /* only code can say where the pointers are */
    bool is_cut;    /* there may be more beyond */
};

static void map_element(struct map *map, const struct type *type, size_t offset)
{
    map->is_opaque |= type->trace != NULL || type->is_weak;
    for (size_t i = 0; i < type->field_count; i++) {
        const struct field *field = &type->fields[i];
        const size_t first = (offset + field->offset) / WORD_BYTES;
        const size_t end = field->count == 0 ? SIZE_MAX : first + field->count;
        map->is_cut |= end > HEADER_MAP_WORDS;
        for (size_t word = first; word < smaller(end, HEADER_MAP_WORDS); word++)
            *(field->tagged ? &map->tagged : &map->plain) |= (uint64_t)1 << word;
    }
}

static void map_elements(struct map *map, const struct type *type, size_t offset)
{
    map->is_cut |= type->field_count != 0 || type->trace != NULL;
    for (; type->size != 0 && offset < BRINK_IMPL_MAP_BYTES; offset += type->size)
        map_element(map, type, offset);
}

/* One tagging serves the whole map, so plain pointers can share it only if it lets them pass. */
static uint64_t map_bits(struct map map, const struct brink_impl_tagging *tagging)
{
    const bool passes_plain = (tagging->mask & ADDRESS_MASK) == 0 && tagging_is_pointer(tagging, 0);
    if (map.is_opaque || (map.tagged != 0 && map.plain != 0 && !passes_plain))
        return HEADER_COMPLEX;
    return (map.plain | map.tagged) << HEADER_MAP_SHIFT | (map.tagged != 0 ? HEADER_TAGGED : 0);
}

void layout_make_headers(struct type *type, size_t index)
{
    uint64_t common = HEADER_MAGIC | 1 | (uint64_t)index << HEADER_TYPE_SHIFT;
    if (type->alignment > WORD_BYTES && type->alignment <= BRINK_IMPL_MAX_ALIGNMENT)
        common |= (uint64_t)(__builtin_ctzll(type->alignment) - 3) << 1;

    struct map array = {0};
    map_elements(&array, type, 0);
    type->array_header.bits =
        common | HEADER_NEEDED | HEADER_ARRAY | map_bits(array, &type->tagging);

    struct map single = {0};
    map_element(&single, type, 0);
    if (type->tail != NULL)
        map_elements(&single, type->tail, type->tail_offset);
    type->flex_header.bits = common | HEADER_NEEDED | map_bits(single, &type->tagging);

    single.is_opaque |= single.is_cut;
    type->header.bits = common | map_bits(single, &type->tagging);
    if (brink_impl_is_small(type->size, type->alignment))
        type->header.bits |= brink_impl_cell_bytes(type->size);
    const size_t bytes = align_up(type->size, WORD_BYTES);
    if (header_has(type->header, HEADER_COMPLEX) || bytes < MIN_HEADER_FREE_BYTES ||
        bytes > BRINK_IMPL_MAP_BYTES)
        type->header.bits |= HEADER_NEEDED;
}
