/*
 * The marker: marking the old generation on any number of threads. It writes nothing but
 * heap/marks.h. Its work is a heap of slots, which are read only when their turn comes.
 *
 * In a marking cycle it works while the program runs, and takes young objects to be alive unless
 * they have HEADER_UNREACHED. A word
 * may then be anything: half written, or no pointer at all. So it is followed only if it is the
 * start of an object. What that misses has been stored since the last pause, and comes again by the
 * barrier.
 *
 * In a whole major collection it has a tracer as its partner (parallel_major.h), and marks only the
 * objects that stay where they are.
 *
 * Three things are set aside for the thread that holds the lock, in a pause: objects with trace
 * functions, weak objects, and pointers to indirections or to what the marker does not mark.
 *
 * All calls need the world's lock.
 */
#ifndef TRACE_MARKER_H
#define TRACE_MARKER_H

#include "trace/tracer.h"

/* For a cycle. The tracer is to be in TRACE_MARKER whenever marker_work is called. False without
 * memory. */
bool marker_begin(struct tracer *tracer);

/* For a whole collection. The helpers start at once. */
bool marker_begin_beside(struct tracer *partner);

/* Forgets all work, but leaves the marks. */
void marker_end(void);

/* True if a cycle has run out of room for its work. It then has to be given up. */
bool marker_has_lost_work(void);

/* In a whole collection: whether the word points at an object that is the marker's. */
bool marker_takes(uintptr_t word);

/* Marks what the word points at. */
void marker_add_word(uintptr_t word);

/* The program has stored to this old word, or to any word of the object whose header it is. */
void marker_add_store(uintptr_t address);

/* Passes some of what has been added to any helper that has run out. */
void marker_share(void);

/* Lets the helpers mark while the program runs. */
void marker_release_helpers(void);

/* In a pause: marks until the deadline, with the helpers' aid. True if nothing is left. */
bool marker_work(uint64_t deadline, size_t bytes);

/* True if the helpers have run out of work, or have left some that they may not do. */
bool marker_waits_for_pause(void);

/* By all threads. */
size_t marker_marked_bytes(void);

/* By the helpers, less the cost of what has been set aside. */
size_t marker_helped_bytes(void);

/* By the helpers while the program ran, in all cycles. */
uint64_t marker_concurrent_bytes(void);

/* When a cycle has nothing left: passes the weak objects to the tracer's hook. From then on the
 * marker does its work alone, and calls that tracer's hooks as it goes. */
void marker_report_to(struct tracer *tracer);

#endif
