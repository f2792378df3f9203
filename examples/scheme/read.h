/* From text to data. */
#ifndef SCHEME_READ_H
#define SCHEME_READ_H

#include "source.h"
#include "value.h"

/* False at the end of the input. */
bool read_form(source *input, value *form);
void skip_line(source *input);

/* The fixnum that all of `text` spells in decimal, or FALSE. */
value parse_number(const char *text, size_t length);

#endif
