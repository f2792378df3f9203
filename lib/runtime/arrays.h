/*
 * Whether arrays may move. Code whose optimiser may hide an array (see brink/loops.h) can be handed
 * any array in the process, so one such file fixes them all. The library then allocates arrays as
 * fixed objects, and the collector leaves in place those that were allocated inline or earlier.
 */
#ifndef RUNTIME_ARRAYS_H
#define RUNTIME_ARRAYS_H

/* Both need the lock. The second follows a change of options. */
void arrays_note_unprotected_code(void);
void arrays_apply(void);

#endif
