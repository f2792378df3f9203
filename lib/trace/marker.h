/*
 * The marker: marking the old generation on any number of threads, perhaps while the program runs.
 * It writes nothing but heap/marks.h, and takes young objects to be alive.
 *
 * Its work is a heap of slots, which are read only when their turn comes. While the program runs,
 * such a word may be anything: half written, or no pointer at all. So it is then followed only if
 * it is the start of an object. What that misses has been stored since the last pause, and comes
 * again by the barrier.
 *
 * Three things are left for the thread that holds the lock, in a pause: objects with trace
 * functions, weak objects, and slots that point at young objects.
 *
 * All calls need the world's lock, and the helpers recalled.
 */
#ifndef TRACE_MARKER_H
#define TRACE_MARKER_H

#include "trace/tracer.h"

/* False without memory. */
bool marker_begin(bool program_runs);

/* Forgets all work, but leaves the marks. */
void marker_end(void);

/* True if work has been lost for want of room, so that the marks mean nothing. */
bool marker_has_failed(void);

/* Marks what the word points at. */
void marker_add_word(uintptr_t word);

/* The program has stored to this old word, or to any word of the object whose header it is. */
void marker_add_store(uintptr_t address);

/* Lets the helpers mark while the program runs. */
void marker_release_helpers(void);

/* In a pause: marks until the deadline, with the helpers' aid. True if nothing is left. */
bool marker_work(uint64_t deadline, size_t bytes);

bool marker_has_work(void);

/* True if the helpers have run out of work, or have left some that they may not do. */
bool marker_waits_for_pause(void);
size_t marker_marked_bytes(void);

/* In a pause: puts the slots that were seen to point at young objects in the remembered set. */
void marker_remember_young(void);

/* When nothing is left: passes the weak objects to the tracer's hook. From then on the marker does
 * its work alone, and calls that tracer's hooks as it goes. */
void marker_report_to(struct tracer *tracer);

#endif
