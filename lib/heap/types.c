#include "heap/types.h"

#include "heap/fields.h"
#include "heap/layout.h"
#include "heap/young.h"
#include "trap/report.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct types types;

static const struct brink_impl_field no_fields[] = {{0}};
static const struct brink_impl_field one_pointer[] = {{.name = "", .count = 1}, {0}};

struct brink_impl_type brink_impl_type_brink_bytes = {
    .name = "bytes", .size = 1, .alignment = _Alignof(max_align_t), .fields = no_fields};
struct brink_impl_type brink_impl_type_brink_pointer = {
    .name = "pointers", .size = 8, .alignment = 8, .fields = one_pointer};
struct brink_impl_type weak_declaration = {
    .name = "brink_weak", .size = sizeof(struct weak), .alignment = 8, .fields = no_fields};

void *types_needed(void *memory)
{
    if (memory == NULL)
        fatal("out of memory: malloc refused room for a type's description");
    return memory;
}

bool types_have_same_layout(const struct type *a, const struct type *b)
{
    if (a->size != b->size || a->field_count != b->field_count || a->tail != b->tail ||
        a->tail_offset != b->tail_offset || a->trace != b->trace ||
        a->traces_in_parallel != b->traces_in_parallel ||
        !taggings_are_equal(&a->tagging, &b->tagging))
        return false;
    for (size_t i = 0; i < a->field_count; i++)
        if (a->fields[i].offset != b->fields[i].offset ||
            a->fields[i].count != b->fields[i].count ||
            a->fields[i].tagged != b->fields[i].tagged ||
            a->fields[i].is_in_array != b->fields[i].is_in_array)
            return false;
    return true;
}

static bool same_type(const struct type *a, const struct type *b)
{
    return a->alignment == b->alignment && a->open_offset == b->open_offset &&
           a->indirection == b->indirection && a->is_weak == b->is_weak && a->site == b->site &&
           types_have_same_layout(a, b) && strcmp(a->name, b->name) == 0;
}

/* Outgrown tables stay allocated, since other threads read them without the lock. */
static bool make_room(void)
{
    if (types.count < types.capacity)
        return true;
    const size_t capacity = larger(64, 2 * types.capacity);
    /* The word before a table leads to the one it outgrew, which keeps leak checkers quiet. */
    void **memory = capacity <= MAX_TYPES ? calloc(capacity + 1, sizeof(void *)) : NULL;
    if (memory == NULL)
        return false;
    static void *newest;
    memory[0] = newest;
    newest = memory;
    if (types.count != 0)
        memcpy(memory + 1, types.table, types.count * sizeof(void *));
    __atomic_store_n(&types.table, (struct type **)(memory + 1), __ATOMIC_RELEASE);
    types.capacity = capacity;
    types.count = larger(types.count, 1);
    return true;
}

static bool may_hold_array(const struct type *type)
{
    size_t described = 0;
    for (size_t i = 0; i < type->field_count; i++) {
        if (type->fields[i].count != 1 || type->fields[i].is_in_array ||
            type->fields[i].offset > described + WORD_BYTES)
            return true;
        described = type->fields[i].offset + WORD_BYTES;
    }
    return !type->is_weak && type->size > described + WORD_BYTES;
}

static struct type *append(const struct type *model)
{
    struct type *type = make_room() ? malloc(sizeof *type) : NULL;
    if (type == NULL)
        return NULL;
    *type = *model;
    type->census = (struct census){0};
    type->may_hold_array = may_hold_array(type);
    type->open_ended = NULL;
    layout_make_headers(type, types.count);
    young_expect_cell(header_cell_bytes(type->header));
    types.table[types.count++] = type;
    return type;
}

/* It takes over the model's fields, which come from fields_copy or fields_flatten. */
static const struct type *intern(struct type *model)
{
    for (size_t i = 1; i < types.count; i++) {
        if (same_type(types.table[i], model)) {
            fields_free(model->fields);
            return types.table[i];
        }
    }
    if (types.count == MAX_TYPES)
        fatal("too many types: %s would be number %d", model->name, MAX_TYPES);
    model->name = types_needed(strdup(model->name));
    return types_needed(append(model));
}

const struct type *types_add(struct brink_impl_type *declaration)
{
    if (declaration->header != 0)
        return header_type((struct header){declaration->header});
    struct type model = {.name = declaration->name,
                         .size = declaration->size,
                         .alignment = declaration->alignment,
                         .tail_offset = declaration->tail_offset,
                         .trace = declaration->trace,
                         .indirection = declaration->indirection,
                         .traces_in_parallel = declaration->traces_in_parallel,
                         .is_weak = declaration == &weak_declaration};
    if (declaration->tail != NULL)
        model.tail = types_add(declaration->tail);
    fields_flatten(&model, declaration);
    types.has_indirections |= declaration->indirection != NULL;
    types.tags_in_use |= declaration->tagged != NULL || declaration->trace != NULL;
    const struct type *type = intern(&model);
    declaration->array_header = type->array_header.bits;
    declaration->flex_header = type->flex_header.bits;
    __atomic_store_n(&declaration->header, type->header.bits, __ATOMIC_RELEASE);
    return type;
}

/* The type of one element of the member, from those of `fields` that lie in the first. */
static const struct type *element_type(const struct type *type, const struct field *declared,
                                       size_t count, struct brink_impl_member member)
{
    struct field *fields = fields_copy(declared, count);
    struct type model = {.name = type->name,
                         .size = member.element_bytes,
                         .alignment = WORD_BYTES,
                         .tagging = type->tagging,
                         .fields = fields};
    for (; model.field_count < count; model.field_count++) {
        struct field *field = &fields[model.field_count];
        field->offset -= member.offset;
        if (field->offset >= member.element_bytes)
            break;
        field->count = smaller(field->count, (member.element_bytes - field->offset) / WORD_BYTES);
    }
    return intern(&model);
}

const struct type *types_open_ended(struct type *type, struct brink_impl_member member)
{
    size_t first = 0;
    while (first < type->field_count && type->fields[first].offset < member.offset)
        first++;
    const bool is_last =
        align_up(member.offset + member.declared_bytes, type->alignment) >= type->size;
    struct type model = *type;
    struct field *fields = fields_copy(type->fields, type->field_count);
    model.fields = fields;
    model.open_offset = member.offset;
    if (is_last && first < type->field_count && type->tail == NULL) {
        if (fields[first].count * WORD_BYTES >= member.element_bytes &&
            fields[first].offset == member.offset) {
            fields[first].count = 0;
            model.field_count = first + 1;
        } else {
            model.tail = element_type(type, fields + first, type->field_count - first, member);
            model.tail_offset = member.offset;
            model.field_count = first;
        }
    }
    const struct type *variant = intern(&model);
    __atomic_store_n(&type->open_ended, variant, __ATOMIC_RELEASE);
    return variant;
}

const struct type *types_copy_for_site(const struct type *type, struct site *site)
{
    struct type model = *type;
    model.site = site;
    return append(&model);
}

void types_forget_code(struct range module)
{
    for (size_t i = 1; i < types.count; i++) {
        struct type *type = types.table[i];
        if (range_holds(module, (uintptr_t)type->trace) ||
            range_holds(module, (uintptr_t)type->indirection)) {
            type->trace = NULL;
            type->indirection = NULL;
        }
    }
}

static void name_in_type(const struct type *type, size_t offset, char *name, size_t capacity)
{
    for (size_t i = 0; i < type->field_count; i++) {
        const struct field *field = &type->fields[i];
        const size_t index = (offset - field->offset) / WORD_BYTES;
        if (offset < field->offset || (field->count != 0 && index >= field->count))
            continue;
        const char *dot = field->name[0] != '\0' ? "." : "";
        if (field->count == 1)
            (void)snprintf(name, capacity, "%s%s", dot, field->name);
        else
            (void)snprintf(name, capacity, "%s%s[%zu]", dot, field->name, index);
        return;
    }
    (void)snprintf(name, capacity, " at offset %zu", offset);
}

void type_name_field(struct header header, size_t offset, char *name, size_t capacity)
{
    const struct type *type = header_type(header);
    const bool is_array = header_has(header, HEADER_ARRAY);
    const struct type *element = is_array ? type : type->tail;
    const size_t first = is_array ? 0 : type->tail_offset;
    char inner[128];
    if (is_array || (element != NULL && offset >= first)) {
        offset -= first;
        name_in_type(element, offset % element->size, inner, sizeof inner);
        (void)snprintf(name, capacity, "%s[%zu]%s", type->name, offset / element->size, inner);
        return;
    }
    name_in_type(type, offset, inner, sizeof inner);
    (void)snprintf(name, capacity, "%s%s", type->name, inner);
}
