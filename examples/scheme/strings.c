/* Strings, which cannot be changed; characters, which are bytes; and symbols. */
#include "primitive.h"

#include "read.h"
#include "symbol.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

static unsigned char expect_character(value v)
{
    if (!is_character(v))
        fail_with(v, "not a character");
    return character_of(v);
}

static int compare(const string *a, const string *b)
{
    const int order = memcmp(a->text, b->text, a->length < b->length ? a->length : b->length);
    return order != 0 ? order : (a->length > b->length) - (a->length < b->length);
}

PREDICATE(string_p, has_type(v, TYPE_STRING))
PREDICATE(symbol_p, has_type(v, TYPE_SYMBOL))
PREDICATE(character_p, is_character(v))
PREDICATE(string_same, compare(expect_string(v), expect_string(arguments[1])) == 0)
PREDICATE(string_less, compare(expect_string(v), expect_string(arguments[1])) < 0)

PRIMITIVE(make_string)
{
    string *fresh = string_new(expect_length(arguments[0]));
    memset(fresh->text, count == 2 ? expect_character(arguments[1]) : ' ', fresh->length);
    return object(fresh);
}

PRIMITIVE(string_length)
{
    return fixnum((int64_t)expect_string(arguments[0])->length);
}

PRIMITIVE(string_ref)
{
    const string *whole = expect_string(arguments[0]);
    return character((unsigned char)whole->text[expect_index(arguments[1], whole->length)]);
}

PRIMITIVE(substring)
{
    const string *whole = expect_string(arguments[0]);
    const size_t end = expect_index(arguments[2], whole->length + 1);
    const size_t start = expect_index(arguments[1], end + 1);
    return object(string_from(whole->text + start, end - start));
}

PRIMITIVE(string_append)
{
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        length += expect_string(arguments[i])->length;
    string *joined = string_new(length);
    for (size_t i = 0, filled = 0; i < count; i++) {
        const string *part = object_of(arguments[i]);
        memcpy(joined->text + filled, part->text, part->length);
        filled += part->length;
    }
    return object(joined);
}

PRIMITIVE(string_to_symbol)
{
    const string *name = expect_string(arguments[0]);
    return intern(name->text, name->length);
}

PRIMITIVE(symbol_to_string)
{
    return object(expect_symbol(arguments[0])->name);
}

PRIMITIVE(string_to_number)
{
    const string *digits = expect_string(arguments[0]);
    return parse_number(digits->text, digits->length);
}

PRIMITIVE(number_to_string)
{
    char digits[sizeof "-9223372036854775808"];
    snprintf(digits, sizeof digits, "%" PRId64, expect_number(arguments[0]));
    return object(string_from(digits, strlen(digits)));
}

PRIMITIVE(character_to_integer)
{
    return fixnum(expect_character(arguments[0]));
}

PRIMITIVE(integer_to_character)
{
    return character((unsigned char)expect_index(arguments[0], UCHAR_MAX + 1));
}

const primitive string_primitives[] = {
    ENTRY("string?", string_p, 1, 1),
    ENTRY("symbol?", symbol_p, 1, 1),
    ENTRY("char?", character_p, 1, 1),
    ENTRY("string=?", string_same, 2, 2),
    ENTRY("string<?", string_less, 2, 2),
    ENTRY("make-string", make_string, 1, 2),
    ENTRY("string-length", string_length, 1, 1),
    ENTRY("string-ref", string_ref, 2, 2),
    ENTRY("substring", substring, 3, 3),
    ENTRY("string-append", string_append, 0, ANY_NUMBER),
    ENTRY("string->symbol", string_to_symbol, 1, 1),
    ENTRY("symbol->string", symbol_to_string, 1, 1),
    ENTRY("string->number", string_to_number, 1, 1),
    ENTRY("number->string", number_to_string, 1, 1),
    ENTRY("char->integer", character_to_integer, 1, 1),
    ENTRY("integer->char", integer_to_character, 1, 1),
    END_OF_TABLE,
};
