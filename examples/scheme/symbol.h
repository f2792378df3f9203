/* The symbol table, which does not keep symbols alive, and the global variables, which do. */
#ifndef SCHEME_SYMBOL_H
#define SCHEME_SYMBOL_H

#include "value.h"

value intern(const char *text, size_t length);
value symbol_named(const char *name);

/* A symbol that no program can spell. */
value uninterned_symbol(const char *name);

/* How many interned symbols the collector has not yet reclaimed. */
size_t symbol_count(void);

void define_global(value name, value initial);

#endif
