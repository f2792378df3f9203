/*
 * A major collection. It traces both generations from the roots, and frees all that it does not
 * reach.
 *
 * Each movable block is first given a fate. The live objects of a sparse block are evacuated, so
 * that the whole block comes free. All others are marked in place, which needs no room for copies,
 * and the holes between them are used again. Young objects are promoted as in a minor collection. A
 * compaction marks every block in place, and then slides the objects together.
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

/* After the traversal: frees the old objects that it did not reach. Fills in what is left. */
void major_sweep(struct outcome *outcome);

/* When every object is in its final place: lets minor collections promote into what is free. */
void major_offer_holes(void);

/* In the child of a fork. Blocks that it shares with its parent are marked in place unless they are
 * nearly empty, since copying them would double the memory that the two take. */
void major_after_fork(void);

#endif
