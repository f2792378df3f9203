/* The build without libunwind has no call stacks. */
#include "trap/unwind.h"

bool unwind_load(void)
{
    return false;
}

void unwind_walk(const void *context, bool (*visit)(const struct unwind_frame *frame, void *data),
                 void *data)
{
    (void)context;
    (void)visit;
    (void)data;
}

void unwind_walk_quickly(bool (*visit)(const struct unwind_frame *frame, void *data), void *data)
{
    unwind_walk(NULL, visit, data);
}

void unwind_name(const struct unwind_frame *frame, char *name, size_t capacity)
{
    (void)frame;
    (void)capacity;
    name[0] = '\0';
}
