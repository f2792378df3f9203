/*
 * A major collection. It traces both generations from the roots, and frees all that it does not
 * reach.
 *
 * Each movable block is first given a fate. The live objects of a sparse block are evacuated, so
 * that the whole block comes free. Those of a dense block are marked in place, which needs no room
 * for copies. Young objects are promoted as in a minor collection. A compaction marks every block
 * in place, and then slides the objects together.
 *
 * An incremental cycle uses the same beginning and the same sweep, with a tracer of its own.
 */
#ifndef COLLECT_MAJOR_H
#define COLLECT_MAJOR_H

#include "policy/schedule.h"
#include "trace/tracer.h"

/* The world is stopped, and mutators_prepare_collection has run. */
struct outcome major_collect(struct major_style style);

/* Finds the pins, gives each block its fate, and gives the tracer the roots. Returns their bytes.
 */
size_t major_begin(struct tracer *tracer, struct major_style style);

/* After the traversal: frees the old objects that it did not reach. Returns the bytes that are
 * left. */
size_t major_sweep(void);

#endif
