/* Memory that the program has asked to have scanned as a stack is. All of it needs the world's
 * lock. The functions that return int give 0 or an errno value. */
#ifndef ROOTS_RANGES_H
#define ROOTS_RANGES_H

#include "roots/memo.h"

int ranges_add(struct range range);
int ranges_remove(uintptr_t start);
void ranges_scan(struct ambiguous_scan *scan);

#endif
