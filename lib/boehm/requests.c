/* Calls that leave Brink nothing to do. Either it always does what they ask for, or Boehm's
 * interface lets a collector decline and say so. */
#include "layer.h"

/* Any pointer into an object keeps it alive. */
void GC_register_displacement(size_t offset)
{
    (void)offset;
}

/* All that an object points at is kept until its finalizer has run. */
void GC_set_java_finalization(int is_needed)
{
    (void)is_needed;
}

/* A forked child gets a whole heap. */
void GC_set_handle_fork(int is_needed)
{
    (void)is_needed;
}

/* An allocation fails only when no further collection could help. */
void GC_set_max_retries(GC_word count)
{
    (void)count;
}

/* The heap's size follows from the live data alone. 0 says that it has not grown. */
int GC_expand_hp(size_t bytes)
{
    (void)bytes;
    return 0;
}

/* Untyped objects have no barrier, so they cannot be collected in steps. */
void GC_enable_incremental(void)
{
}

int GC_is_incremental_mode(void)
{
    return 0;
}
