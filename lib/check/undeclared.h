/*
 * Finding pointer fields that a declaration has left out, for verify=1.
 *
 * Just after a collection, no memory that it emptied has been used again. So an undeclared word
 * that points into the heap, but into no object, has lost what it pointed at. A compaction does use
 * such memory again, and so is checked before it slides anything.
 *
 * The word may be an integer. So this only warns, once for each type and offset.
 */
#ifndef CHECK_UNDECLARED_H
#define CHECK_UNDECLARED_H

#include "heap/object.h"

/* After a collection, in the same pause. No block may be protected. */
void undeclared_check(void);

/* As the observer of a compaction (collect/compact.h). */
void undeclared_check_before_slide(void);

/* True if the object's type names the word at `offset`, or its trace function visits it. */
bool word_is_declared(const struct object *object, struct header header, size_t offset);

#endif
