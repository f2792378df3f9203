/* The keywords, and the rewriting of derived forms into core ones. */
#ifndef SCHEME_SYNTAX_H
#define SCHEME_SYNTAX_H

#include "value.h"

enum keyword_index {
    KEYWORD_QUOTE,
    KEYWORD_IF,
    KEYWORD_OR,
    KEYWORD_BEGIN,
    KEYWORD_LAMBDA,
    KEYWORD_DEFINE,
    KEYWORD_SET,
    KEYWORD_LET,
    KEYWORD_LET_STAR,
    KEYWORD_LETREC,
    KEYWORD_COND,
    KEYWORD_AND,
    KEYWORD_WHEN,
    KEYWORD_UNLESS,
    KEYWORD_DO,
    KEYWORD_COUNT
};

extern const keyword keywords[KEYWORD_COUNT];

void define_keywords(void);

/* Raises an error unless `form` is a list of an allowed length. */
void check_form(value form, size_t fewest, size_t most);

#endif
