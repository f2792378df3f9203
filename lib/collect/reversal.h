/* Marking with no stack, by pointer reversal (Deutsch, Schorr and Waite; Sansom, section 3.1). */
#ifndef COLLECT_REVERSAL_H
#define COLLECT_REVERSAL_H

#include "heap/object.h"

/* Marks what `root` reaches in the old generation, where nothing may be moving. */
void reversal_mark(struct slot *root);

#endif
