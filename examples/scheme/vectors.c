/* Vectors. */
#include "primitive.h"

static vector *expect_vector(value v)
{
    return expect_object(v, TYPE_VECTOR, "a vector");
}

static value *item_slot(value v, value index)
{
    vector *whole = expect_vector(v);
    return &whole->items[expect_index(index, whole->length)];
}

PREDICATE(vector_p, has_type(v, TYPE_VECTOR))

PRIMITIVE(make_vector)
{
    return object(vector_new(expect_length(arguments[0]), count == 2 ? arguments[1] : fixnum(0)));
}

PRIMITIVE(vector_of_arguments)
{
    vector *fresh = vector_new(count, UNSPECIFIED);
    for (size_t i = 0; i < count; i++)
        BRINK_SET(fresh->items[i], arguments[i]);
    return object(fresh);
}

PRIMITIVE(vector_length)
{
    return fixnum((int64_t)expect_vector(arguments[0])->length);
}

PRIMITIVE(vector_ref)
{
    return *item_slot(arguments[0], arguments[1]);
}

PRIMITIVE(vector_set)
{
    BRINK_SET(*item_slot(arguments[0], arguments[1]), arguments[2]);
    return UNSPECIFIED;
}

PRIMITIVE(vector_to_list)
{
    const vector *whole = expect_vector(arguments[0]);
    return list_from(whole->items, whole->length, NIL);
}

PRIMITIVE(list_to_vector)
{
    return object(vector_from_list(arguments[0]));
}

const primitive vector_primitives[] = {
    ENTRY("vector?", vector_p, 1, 1),
    ENTRY("make-vector", make_vector, 1, 2),
    ENTRY("vector", vector_of_arguments, 0, ANY_NUMBER),
    ENTRY("vector-length", vector_length, 1, 1),
    ENTRY("vector-ref", vector_ref, 2, 2),
    ENTRY("vector-set!", vector_set, 3, 3),
    ENTRY("vector->list", vector_to_list, 1, 1),
    ENTRY("list->vector", list_to_vector, 1, 1),
    END_OF_TABLE,
};
