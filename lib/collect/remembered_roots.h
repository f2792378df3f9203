/*
 * Turning the remembered set into roots for a minor collection.
 *
 * The barrier records the address of any word that is given a value which looks young. It does not
 * know whether that word is a pointer, or an integer that happens to look like one. So each address
 * is only a hint, and the type of the object round it decides.
 */
#ifndef COLLECT_REMEMBERED_ROOTS_H
#define COLLECT_REMEMBERED_ROOTS_H

#include "trace/tracer.h"

/* Empties the set into the tracer. Returns the bytes of the objects that had to be scanned whole.
 */
size_t remembered_roots_add(struct tracer *tracer);

#endif
