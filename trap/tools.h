/* What valgrind and the sanitizers need to be told. All of it does nothing when they are absent. */
#ifndef TRAP_TOOLS_H
#define TRAP_TOOLS_H

#include "trap/base.h"

bool tools_in_valgrind(void);
void tools_declare_defined(uintptr_t start, size_t bytes);
void tools_declare_stack(struct range stack);
void tools_quiet(bool quiet);

/* Keeps the leak checker from reporting malloc memory that only the heap points at. */
void tools_declare_heap(struct range heap);

/* ASan may move a thread's locals to frames on a fake stack, which the real stack points at. */
void *tools_fake_stack(void);
bool tools_fake_frame(void *fake_stack, uintptr_t word, struct range *frame);

/* The second stack that SafeStack gives the calling thread, or an empty range. */
struct range tools_unsafe_stack(void);

#endif
