#include "heap/fields.h"

#include "trap/report.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A list that is being made. */
struct list {
    struct type *model;
    struct field *fields;
    size_t count;
    const char *tagged_member; /* the one that the model's tagging came from */
};

static int by_offset(const void *a, const void *b)
{
    const size_t left = ((const struct field *)a)->offset;
    const size_t right = ((const struct field *)b)->offset;
    return (left > right) - (left < right);
}

/* A word that is listed twice, through a union for instance, must be visited once. */
static size_t drop_overlaps(struct field *fields, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct field *last = kept > 0 ? &fields[kept - 1] : NULL;
        const size_t gap = last != NULL ? (fields[i].offset - last->offset) / WORD_BYTES : 0;
        if (last == NULL || (last->count != 0 && gap >= last->count)) {
            fields[kept++] = fields[i];
            continue;
        }
        if (last->count != 0)
            last->count = fields[i].count == 0 ? 0 : larger(last->count, gap + fields[i].count);
        free((void *)fields[i].name);
    }
    fields[kept].name = NULL;
    return kept;
}

/* A header has room to name one tagging, so all the tagged words of a type have to share it. */
static void use_tagging(struct list *list, const struct brink_impl_tagging *tagging,
                        const char *member)
{
    if (list->tagged_member != NULL && !taggings_are_equal(&list->model->tagging, tagging))
        fatal("%s has two different taggings, in %s and in %s; a type can have only one, unless it "
              "has a trace function",
              list->model->name, list->tagged_member, member);
    list->model->tagging = *tagging;
    list->tagged_member = member;
}

static void use_tagging_of(struct list *list, const struct type *part, const char *member)
{
    for (size_t i = 0; i < part->field_count; i++)
        if (part->fields[i].tagged)
            use_tagging(list, &part->tagging, member);
}

/* NULL, or why the fields of `inner` cannot stand for the member. */
static const char *objection(const struct brink_impl_field *member, const struct type *inner)
{
    if (inner->trace != NULL)
        return "it has a trace function; give the outer type one that calls it";
    if (inner->tail != NULL ||
        (inner->field_count != 0 && inner->fields[inner->field_count - 1].count == 0))
        return "it ends in a flexible array";
    if (inner->field_count != 0 &&
        (member->offset % WORD_BYTES != 0 || (member->count > 1 && inner->size % WORD_BYTES != 0)))
        return "its pointers would not be aligned";
    return NULL;
}

/* A tagged type's one field has an empty name. */
static char *path_to(const struct brink_impl_field *member, size_t index, const char *field)
{
    char subscript[32] = "";
    if (member->count > 1)
        (void)snprintf(subscript, sizeof subscript, "[%zu]", index);
    const size_t bytes = strlen(member->name) + strlen(subscript) + strlen(field) + sizeof ".";
    char *path = types_needed(malloc(bytes));
    (void)snprintf(path, bytes, "%s%s%s%s", member->name, subscript, field[0] != '\0' ? "." : "",
                   field);
    return path;
}

static void add_embedded(struct list *list, const struct brink_impl_field *member)
{
    const struct type *inner = types_add(member->embedded);
    const char *problem = objection(member, inner);
    if (problem != NULL)
        fatal("%s cannot be embedded as %s.%s: %s", inner->name, list->model->name, member->name,
              problem);
    use_tagging_of(list, inner, member->name);
    for (size_t i = 0; i < inner->field_count; i++) {
        for (size_t index = 0; index < member->count; index++) {
            struct field field = inner->fields[i];
            field.name = path_to(member, index, field.name);
            field.offset += member->offset + index * inner->size;
            field.is_in_array |= member->count > 1;
            list->fields[list->count++] = field;
        }
    }
}

static void add_words(struct list *list, const struct brink_impl_field *member,
                      const struct brink_impl_type *tagged)
{
    if (member->tagged)
        use_tagging(list, &tagged->tagging, member->name);
    list->fields[list->count++] = (struct field){.name = types_needed(strdup(member->name)),
                                                 .offset = member->offset,
                                                 .count = member->count,
                                                 .tagged = member->tagged};
}

static size_t flattened_length(const struct brink_impl_field *member)
{
    size_t length = 0;
    for (; member->name != NULL; member++)
        length +=
            member->embedded != NULL ? member->count * types_add(member->embedded)->field_count : 1;
    return length;
}

void fields_flatten(struct type *model, const struct brink_impl_type *declaration)
{
    const size_t length = flattened_length(declaration->fields);
    struct list list = {model, types_needed(calloc(length + 1, sizeof(struct field))), 0, NULL};
    for (const struct brink_impl_field *member = declaration->fields; member->name != NULL;
         member++) {
        if (member->embedded != NULL)
            add_embedded(&list, member);
        else
            add_words(&list, member, declaration->tagged);
    }
    if (model->tail != NULL)
        use_tagging_of(&list, model->tail, "its tail");
    qsort(list.fields, list.count, sizeof(struct field), by_offset);
    model->field_count = drop_overlaps(list.fields, list.count);
    model->fields = list.fields;
}

struct field *fields_copy(const struct field *fields, size_t count)
{
    struct field *copy = types_needed(calloc(count + 1, sizeof *copy));
    for (size_t i = 0; i < count; i++) {
        copy[i] = fields[i];
        copy[i].name = types_needed(strdup(fields[i].name));
    }
    return copy;
}

void fields_free(const struct field *fields)
{
    for (const struct field *field = fields; field->name != NULL; field++)
        free((void *)field->name);
    free((void *)fields);
}
