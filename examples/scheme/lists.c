/* Pairs and lists. */
#include "primitive.h"

#include "eval.h"

static pair *expect_pair(value v)
{
    if (!is_pair(v))
        fail_with(v, "not a pair");
    return pair_of(v);
}

static value expect_list(value v)
{
    if (!is_list(v))
        fail_with(v, "not a list");
    return v;
}

static value head(value v)
{
    return expect_pair(v)->car;
}

static value tail(value v)
{
    return expect_pair(v)->cdr;
}

#define SELECTOR(function, path)      \
    PRIMITIVE(function)               \
    {                                 \
        const value v = arguments[0]; \
        return path;                  \
    }

SELECTOR(select_car, head(v))
SELECTOR(select_cdr, tail(v))
SELECTOR(select_caar, head(head(v)))
SELECTOR(select_cadr, head(tail(v)))
SELECTOR(select_cdar, tail(head(v)))
SELECTOR(select_cddr, tail(tail(v)))
SELECTOR(select_caddr, head(tail(tail(v))))

PREDICATE(pair_p, is_pair(v))
PREDICATE(null_p, v == NIL)
PREDICATE(list_p, is_list(v))

PRIMITIVE(make_pair)
{
    return cons(arguments[0], arguments[1]);
}

PRIMITIVE(set_car)
{
    BRINK_SET(expect_pair(arguments[0])->car, arguments[1]);
    return UNSPECIFIED;
}

PRIMITIVE(set_cdr)
{
    BRINK_SET(expect_pair(arguments[0])->cdr, arguments[1]);
    return UNSPECIFIED;
}

PRIMITIVE(make_list)
{
    return list_from(arguments, count, NIL);
}

PRIMITIVE(length)
{
    return fixnum((int64_t)list_length(arguments[0]));
}

PRIMITIVE(reverse)
{
    value reversed = NIL;
    for (value list = expect_list(arguments[0]); list != NIL; list = cdr(list))
        reversed = cons(car(list), reversed);
    return reversed;
}

PRIMITIVE(append)
{
    list_builder all = EMPTY_LIST_BUILDER;
    for (size_t i = 0; i + 1 < count; i++)
        for (value list = expect_list(arguments[i]); list != NIL; list = cdr(list))
            list_add(&all, car(list));
    return list_finish(&all, count == 0 ? NIL : arguments[count - 1]);
}

PRIMITIVE(list_ref)
{
    value list = arguments[0];
    for (size_t i = expect_length(arguments[1]); i > 0; i--)
        list = tail(list);
    return head(list);
}

static bool is_same(value a, value b)
{
    return a == b;
}

static value find_member(value item, value list, bool (*matches)(value a, value b))
{
    for (; list != NIL; list = cdr(list))
        if (matches(item, head(list)))
            return list;
    return FALSE;
}

static value find_association(value key, value list, bool (*matches)(value a, value b))
{
    for (; list != NIL; list = cdr(list))
        if (matches(key, head(head(list))))
            return car(list);
    return FALSE;
}

SELECTOR(memq, find_member(v, arguments[1], is_same))
SELECTOR(member, find_member(v, arguments[1], is_equal))
SELECTOR(assq, find_association(v, arguments[1], is_same))
SELECTOR(assoc, find_association(v, arguments[1], is_equal))

/* Takes the first item off each of `lists`. FALSE once one of them has ended. */
static value take_heads(value lists)
{
    list_builder heads = EMPTY_LIST_BUILDER;
    for (; lists != NIL; lists = cdr(lists)) {
        if (car(lists) == NIL)
            return FALSE;
        list_add(&heads, head(car(lists)));
        BRINK_SET(pair_of(lists)->car, cdr(car(lists)));
    }
    return heads.first;
}

PRIMITIVE(map)
{
    list_builder results = EMPTY_LIST_BUILDER;
    const value lists = list_from(arguments + 1, count - 1, NIL);
    for (value heads; (heads = take_heads(lists)) != FALSE;)
        list_add(&results, apply(arguments[0], heads));
    return results.first;
}

PRIMITIVE(for_each)
{
    const value lists = list_from(arguments + 1, count - 1, NIL);
    for (value heads; (heads = take_heads(lists)) != FALSE;)
        apply(arguments[0], heads);
    return UNSPECIFIED;
}

const primitive list_primitives[] = {
    ENTRY("cons", make_pair, 2, 2),
    ENTRY("car", select_car, 1, 1),
    ENTRY("cdr", select_cdr, 1, 1),
    ENTRY("caar", select_caar, 1, 1),
    ENTRY("cadr", select_cadr, 1, 1),
    ENTRY("cdar", select_cdar, 1, 1),
    ENTRY("cddr", select_cddr, 1, 1),
    ENTRY("caddr", select_caddr, 1, 1),
    ENTRY("set-car!", set_car, 2, 2),
    ENTRY("set-cdr!", set_cdr, 2, 2),
    ENTRY("pair?", pair_p, 1, 1),
    ENTRY("null?", null_p, 1, 1),
    ENTRY("list?", list_p, 1, 1),
    ENTRY("list", make_list, 0, ANY_NUMBER),
    ENTRY("length", length, 1, 1),
    ENTRY("reverse", reverse, 1, 1),
    ENTRY("append", append, 0, ANY_NUMBER),
    ENTRY("list-ref", list_ref, 2, 2),
    ENTRY("memq", memq, 2, 2),
    ENTRY("member", member, 2, 2),
    ENTRY("assq", assq, 2, 2),
    ENTRY("assoc", assoc, 2, 2),
    ENTRY("map", map, 2, ANY_NUMBER),
    ENTRY("for-each", for_each, 2, ANY_NUMBER),
    END_OF_TABLE,
};
