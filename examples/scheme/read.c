#include "read.h"

#include "error.h"
#include "symbol.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* What read_item gives for a lone dot, which only a list may hold. */
#define DOT UNBOUND

/* The atom or string that is being read. */
static struct {
    char *text;
    size_t length, capacity;
} token;

static void token_add(int c)
{
    if (token.length + 1 >= token.capacity) {
        const size_t capacity = 2 * token.capacity + 64;
        char *larger = realloc(token.text, capacity);
        if (larger == NULL)
            fail("out of memory");
        token.text = larger;
        token.capacity = capacity;
    }
    token.text[token.length++] = (char)c;
    token.text[token.length] = '\0';
}

static int peek(source *input)
{
    const int c = getc(input->stream);
    if (c == EOF && ferror(input->stream))
        fail("cannot read %s: %s", input->name, strerror(errno));
    return c == EOF ? EOF : ungetc(c, input->stream);
}

static int take(source *input)
{
    if (peek(input) == EOF)
        fail("unexpected end of input");
    const int c = getc(input->stream);
    input->line += c == '\n';
    return c;
}

void skip_line(source *input)
{
    int c;
    do
        c = getc(input->stream);
    while (c != EOF && c != '\n');
    input->line++;
}

static int peek_past_blanks(source *input)
{
    for (;;) {
        const int c = peek(input);
        if (c == ';')
            skip_line(input);
        else if (isspace(c))
            take(input);
        else
            return c;
    }
}

static bool is_delimiter(int c)
{
    return c == EOF || isspace(c) || strchr("()\";'", c) != NULL;
}

static void read_token(source *input, int first)
{
    token.length = 0;
    token_add(first);
    while (!is_delimiter(peek(input)))
        token_add(take(input));
}

value parse_number(const char *text, size_t length)
{
    const size_t sign = text[0] == '-' || text[0] == '+';
    if (length == sign || strspn(text + sign, "0123456789") != length - sign)
        return FALSE;
    const long long n = strtoll(text, NULL, 10);
    if (n < FIXNUM_MIN || n > FIXNUM_MAX)
        fail("number out of range: %s", text);
    return fixnum(n);
}

static value read_atom(source *input, int first)
{
    if (iscntrl(first) || strchr("`,", first) != NULL)
        fail_with(character((unsigned char)first), "unexpected character");
    read_token(input, first);
    if (strcmp(token.text, ".") == 0)
        return DOT;
    const value number = parse_number(token.text, token.length);
    return number != FALSE ? number : intern(token.text, token.length);
}

static int read_escape(source *input)
{
    const int c = take(input);
    if (c != 'n' && c != 't' && c != '"' && c != '\\')
        fail("unknown escape in a string: \\%c", c);
    return c == 'n' ? '\n' : c == 't' ? '\t' : c;
}

static value read_string(source *input)
{
    token.length = 0;
    for (int c; (c = take(input)) != '"';)
        token_add(c == '\\' ? read_escape(input) : c);
    return object(token.length == 0 ? string_new(0) : string_from(token.text, token.length));
}

static value read_character(source *input)
{
    read_token(input, take(input));
    if (token.length == 1)
        return character((unsigned char)token.text[0]);
    if (strcmp(token.text, "space") == 0)
        return character(' ');
    if (strcmp(token.text, "newline") == 0)
        return character('\n');
    fail("unknown character: #\\%s", token.text);
}

static value read_item(source *input);

static value read_datum(source *input)
{
    const value item = read_item(input);
    if (item == DOT)
        fail("misplaced dot");
    return item;
}

static value read_list(source *input)
{
    list_builder items = EMPTY_LIST_BUILDER;
    while (peek_past_blanks(input) != ')') {
        const value item = read_item(input);
        if (item != DOT) {
            list_add(&items, item);
            continue;
        }
        const value tail = read_datum(input);
        if (items.first == NIL || peek_past_blanks(input) != ')')
            fail("misplaced dot");
        list_finish(&items, tail);
    }
    take(input);
    return items.first;
}

static value read_after_hash(source *input)
{
    if (peek(input) == '(')
        return object(vector_from_list(read_datum(input)));
    if (peek(input) == '\\') {
        take(input);
        return read_character(input);
    }
    read_token(input, '#');
    if (strcmp(token.text, "#t") != 0 && strcmp(token.text, "#f") != 0)
        fail("unknown syntax: %s", token.text);
    return boolean(token.text[1] == 't');
}

static value read_item(source *input)
{
    check_stack();
    peek_past_blanks(input);
    const int c = take(input);
    switch (c) {
    case '(':
        return read_list(input);
    case ')':
        fail("unexpected )");
    case '\'':
        return cons(symbol_named("quote"), cons(read_datum(input), NIL));
    case '"':
        return read_string(input);
    case '#':
        return read_after_hash(input);
    default:
        return read_atom(input, c);
    }
}

bool read_form(source *input, value *form)
{
    if (peek_past_blanks(input) == EOF)
        return false;
    input->form_line = input->line;
    *form = read_datum(input);
    return true;
}
