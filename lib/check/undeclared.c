#include "check/undeclared.h"

#include "collect/compact.h"
#include "heap/marks.h"
#include "heap/old.h"
#include "heap/slots.h"
#include "heap/young.h"
#include "roots/mutator.h"
#include "trap/report.h"

enum { MAX_WARNINGS = 100 };

/* A word of a type. In an array or a tail, that is the type of the elements. */
struct place {
    const struct type *type;
    size_t offset;
};

static struct {
    struct place places[MAX_WARNINGS];
    size_t count;
} warned NOT_A_ROOT;

static struct place place_of(struct header header, size_t offset)
{
    const struct type *type = header_type(header);
    if (header_has(header, HEADER_ARRAY))
        return (struct place){type, offset % larger(type->size, 1)};
    if (type->tail != NULL && offset >= type->tail_offset)
        return (struct place){type->tail,
                              (offset - type->tail_offset) % larger(type->tail->size, 1)};
    /* All of a flexible array is one place. */
    return (struct place){type, smaller(offset, type->size)};
}

static bool note_visit(struct slot *slot, void *was_visited)
{
    (void)slot;
    *(bool *)was_visited = true;
    return false;
}

/* A tagged field is declared whatever it holds, which a visit would not show. */
bool word_is_declared(const struct object *object, struct header header, size_t offset)
{
    const struct place place = place_of(header, offset);
    for (size_t i = 0; i < place.type->field_count; i++) {
        const struct field *field = &place.type->fields[i];
        if (place.offset >= field->offset &&
            (field->count == 0 || place.offset < field->offset + field->count * WORD_BYTES))
            return true;
    }
    bool was_visited = false;
    const uintptr_t word = address_of(object) + offset;
    if (place.type->trace != NULL)
        object_each_slot(object, header, (struct range){word, word + WORD_BYTES}, note_visit,
                         &was_visited);
    return was_visited;
}

/* Each allocation site may have its own copy of a type, but the copies share their name. */
static void warn_once(const struct object *object, struct header header, size_t offset)
{
    const struct place place = place_of(header, offset);
    for (size_t i = 0; i < warned.count; i++)
        if (warned.places[i].type->name == place.type->name &&
            warned.places[i].offset == place.offset)
            return;
    if (warned.count == MAX_WARNINGS || word_is_declared(object, header, offset))
        return;
    warned.places[warned.count++] = place;
    char name[256];
    type_name_field(header, offset, name, sizeof name);
    report("warning: verify: %s is not a declared pointer field, but holds %p, an address in an "
           "object that moves or dies; declare it, unless it is an integer or is not used again",
           name, *(void *const *)(address_of(object) + offset));
}

static bool is_in_segment(uintptr_t address)
{
    const struct segment *segment = segment_numbered(segment_index(address));
    return segment != NULL && address > segment->start && address <= segment_guard(segment);
}

/* It may point just past its object, too. */
static bool has_lost_object(uintptr_t address, bool is_before_slide)
{
    if (!arena_spans(address))
        return is_in_segment(address) && young_find(address) == NULL &&
               young_find(address - 1) == NULL;
    /* An incremental cycle hides the objects that it has not reached. Its end is checked. */
    if (arena.is_marking || block_of(address)->kind == BLOCK_FOREIGN)
        return false;
    const struct object *objects[] = {old_find(address), old_find(address - 1)};
    for (size_t i = 0; i < COUNT_OF(objects); i++)
        if (objects[i] != NULL && !(is_before_slide && compact_may_move(objects[i])))
            return false;
    return true;
}

/* A stopped thread may not have zeroed its newest object yet. */
static bool may_be_unfinished(const struct object *object)
{
    FOR_EACH_THREAD (mutator)
        if (mutator->newest == object)
            return true;
    return false;
}

/* An array of words or of less is all pointers or all numbers. A trace function often passes over
 * the unused end of a flexible array, where stale pointers do no harm. */
static size_t bytes_to_check(const struct object *object, struct header header)
{
    const struct type *type = header_type(header);
    if (header_has(header, HEADER_UNTYPED) || type->is_weak || type->alignment < WORD_BYTES ||
        (header_has(header, HEADER_ARRAY) && type->size <= WORD_BYTES))
        return 0;
    const size_t bytes = object_bytes(object, header);
    return header_has_trace_function(header) ? smaller(bytes, type->size) : bytes;
}

static void check_words(struct object *object, struct header header, void *is_before_slide)
{
    const uintptr_t *words = (const uintptr_t *)object;
    const bool is_dead = !is_young(address_of(object)) && marks_show_dead(object);
    const size_t count = is_dead ? 0 : bytes_to_check(object, header) / WORD_BYTES;
    for (size_t i = 0; i < count; i++) {
        if (i < HEADER_MAP_WORDS && (header_map(header) >> i & 1))
            continue;
        if ((arena_spans(words[i]) || words[i] - nursery.base < nursery.zone_bytes) &&
            has_lost_object(words[i], *(const bool *)is_before_slide) && !may_be_unfinished(object))
            warn_once(object, header, i * WORD_BYTES);
    }
}

static void check_survivor(struct object *object, void *is_before_slide)
{
    check_words(object, *own_header(object), is_before_slide);
}

static void check_all(bool is_before_slide)
{
    if (warned.count == MAX_WARNINGS)
        return;
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, check_survivor, &is_before_slide);
    old_each(check_words, &is_before_slide);
}

void undeclared_check(void)
{
    check_all(false);
}

void undeclared_check_before_slide(void)
{
    check_all(true);
}
