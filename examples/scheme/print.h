/* From data to text. */
#ifndef SCHEME_PRINT_H
#define SCHEME_PRINT_H

#include "value.h"

#include <stdio.h>

enum print_style { AS_SOURCE, AS_TEXT }; /* those of `write` and of `display` */

/* Stops once `out` fails, so a bounded stream cuts even a circular list short. */
void print(FILE *out, value v, enum print_style style);

#endif
