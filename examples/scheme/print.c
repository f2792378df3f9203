#include "print.h"

#include "error.h"
#include "eval.h"

#include <inttypes.h>

static void print_list(FILE *out, value list, enum print_style style)
{
    fputc('(', out);
    print(out, car(list), style);
    for (list = cdr(list); is_pair(list) && !ferror(out); list = cdr(list)) {
        fputc(' ', out);
        print(out, car(list), style);
    }
    if (list != NIL) {
        fputs(" . ", out);
        print(out, list, style);
    }
    fputc(')', out);
}

static void print_vector(FILE *out, const vector *v, enum print_style style)
{
    fputs("#(", out);
    for (size_t i = 0; i < v->length; i++) {
        if (i > 0)
            fputc(' ', out);
        print(out, v->items[i], style);
    }
    fputc(')', out);
}

static void print_string(FILE *out, const string *s, enum print_style style)
{
    if (style == AS_TEXT) {
        fwrite(s->text, 1, s->length, out);
        return;
    }
    fputc('"', out);
    for (size_t i = 0; i < s->length; i++) {
        const char c = s->text[i];
        if (c == '"' || c == '\\' || c == '\n' || c == '\t')
            fputc('\\', out);
        fputc(c == '\n' ? 'n' : c == '\t' ? 't' : c, out);
    }
    fputc('"', out);
}

static void print_character(FILE *out, unsigned char c, enum print_style style)
{
    if (style == AS_TEXT)
        fputc(c, out);
    else if (c == ' ' || c == '\n')
        fputs(c == ' ' ? "#\\space" : "#\\newline", out);
    else if (c < ' ')
        fprintf(out, "#\\x%x", c);
    else
        fprintf(out, "#\\%c", c);
}

void print(FILE *out, value v, enum print_style style)
{
    check_stack();
    if (ferror(out))
        return;
    if (is_fixnum(v))
        fprintf(out, "%" PRId64, fixnum_of(v));
    else if (is_pair(v))
        print_list(out, v, style);
    else if (is_character(v))
        print_character(out, character_of(v), style);
    else if (has_type(v, TYPE_STRING))
        print_string(out, object_of(v), style);
    else if (has_type(v, TYPE_SYMBOL))
        print_string(out, ((const symbol *)object_of(v))->name, AS_TEXT);
    else if (has_type(v, TYPE_VECTOR))
        print_vector(out, object_of(v), style);
    else if (has_type(v, TYPE_KEYWORD))
        fputs(((const keyword *)object_of(v))->name, out);
    else if (is_procedure(v))
        fprintf(out, "#<procedure %s>", procedure_name(v));
    else
        fputs(v == NIL ? "()" : v == TRUE ? "#t" : v == FALSE ? "#f" : "#<unspecified>", out);
}
