#include "value.h"

#include "error.h"

#include <string.h>

value list_finish(list_builder *builder, value tail)
{
    if (builder->first == NIL)
        builder->first = tail;
    else
        BRINK_SET(pair_of(builder->last)->cdr, tail);
    return builder->first;
}

void list_add(list_builder *builder, value item)
{
    const value last = cons(item, NIL);
    list_finish(builder, last);
    builder->last = last;
}

value list_from(const value *items, size_t count, value tail)
{
    while (count > 0)
        tail = cons(items[--count], tail);
    return tail;
}

/* False for a dotted list, and for a circular one, where `v` catches up with `slow`. */
static bool measure_list(value v, size_t *length)
{
    value slow = v;
    for (*length = 0; is_pair(v);) {
        v = cdr(v);
        if (++*length % 2 == 0)
            slow = cdr(slow);
        if (v == slow)
            return false;
    }
    return v == NIL;
}

size_t list_length(value list)
{
    size_t length;
    if (!measure_list(list, &length))
        fail_with(list, "not a list");
    return length;
}

bool is_list(value v)
{
    size_t length;
    return measure_list(v, &length);
}

string *string_new(size_t length)
{
    string *fresh = brink_new_bytes(sizeof(string) + length + 1);
    fresh->type = TYPE_STRING;
    fresh->length = length;
    return fresh;
}

string *string_from(const char *text, size_t length)
{
    string *fresh = string_new(length);
    memcpy(fresh->text, text, length);
    return fresh;
}

vector *vector_new(size_t length, value fill)
{
    vector *fresh = BRINK_NEW_FLEX(vector, items, length);
    fresh->type = TYPE_VECTOR;
    fresh->length = length;
    for (size_t i = 0; i < length; i++)
        BRINK_SET(fresh->items[i], fill);
    return fresh;
}

vector *vector_from_list(value list)
{
    vector *fresh = vector_new(list_length(list), UNSPECIFIED);
    for (size_t i = 0; list != NIL; list = cdr(list))
        BRINK_SET(fresh->items[i++], car(list));
    return fresh;
}

static bool are_equal_strings(const string *a, const string *b)
{
    return a->length == b->length && memcmp(a->text, b->text, a->length) == 0;
}

static bool are_equal_vectors(const vector *a, const vector *b)
{
    if (a->length != b->length)
        return false;
    for (size_t i = 0; i < a->length; i++)
        if (!is_equal(a->items[i], b->items[i]))
            return false;
    return true;
}

bool is_equal(value a, value b)
{
    check_stack();
    for (; a != b && is_pair(a) && is_pair(b); a = cdr(a), b = cdr(b))
        if (!is_equal(car(a), car(b)))
            return false;
    if (a == b)
        return true;
    if (has_type(a, TYPE_STRING) && has_type(b, TYPE_STRING))
        return are_equal_strings(object_of(a), object_of(b));
    if (has_type(a, TYPE_VECTOR) && has_type(b, TYPE_VECTOR))
        return are_equal_vectors(object_of(a), object_of(b));
    return false;
}
