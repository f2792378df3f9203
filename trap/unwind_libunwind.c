/* libunwind is loaded on demand and privately. On a link line it would replace libgcc's _Unwind_
 * functions, and so change C++ exceptions and pthread_cancel for the whole program. */
#include "trap/unwind.h"

#define UNW_LOCAL_ONLY
#include <dlfcn.h>
#include <libunwind.h>
#include <stdio.h>
#include <ucontext.h>
#include <unwind.h>

#define QUOTE(name) #name
#define FIND(library, function) ((__typeof__(function) *)dlsym(library, QUOTE(function)))

static struct {
    __typeof__(unw_init_local2) *init;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *get_register;
    __typeof__(unw_get_proc_name) *get_name;
    __typeof__(unw_get_accessors) *get_accessors;
    const unw_addr_space_t *space;
    bool loaded;
} libunwind;

/* The library that glibc loads to cancel threads. `backtrace` is NULL if anything is missing. */
static struct {
    __typeof__(_Unwind_Backtrace) *backtrace;
    __typeof__(_Unwind_GetIP) *get_pc;
    __typeof__(_Unwind_GetCFA) *get_stack_pointer;
} libgcc;

static void load_libgcc(void)
{
    void *library = dlopen("libgcc_s.so.1", RTLD_NOW | RTLD_LOCAL);
    if (library == NULL)
        return;
    libgcc.get_pc = FIND(library, _Unwind_GetIP);
    libgcc.get_stack_pointer = FIND(library, _Unwind_GetCFA);
    if (libgcc.get_pc != NULL && libgcc.get_stack_pointer != NULL)
        libgcc.backtrace = FIND(library, _Unwind_Backtrace);
}

bool unwind_load(void)
{
    if (libunwind.loaded)
        return true;
    void *library = dlopen("libunwind.so.8", RTLD_NOW | RTLD_LOCAL);
    if (library == NULL)
        return false;
    libunwind.init = FIND(library, unw_init_local2);
    libunwind.step = FIND(library, unw_step);
    libunwind.get_register = FIND(library, unw_get_reg);
    libunwind.get_name = FIND(library, unw_get_proc_name);
    libunwind.get_accessors = FIND(library, unw_get_accessors);
    libunwind.space = FIND(library, unw_local_addr_space);
    if (libunwind.get_accessors != NULL && libunwind.space != NULL)
        load_libgcc();
    const bool is_whole = libunwind.init != NULL && libunwind.step != NULL &&
                          libunwind.get_register != NULL && libunwind.get_name != NULL;
    __atomic_store_n(&libunwind.loaded, is_whole, __ATOMIC_RELEASE);
    return is_whole;
}

void unwind_walk(const void *context, bool (*visit)(const struct unwind_frame *frame, void *data),
                 void *data)
{
    ucontext_t here;
    unw_cursor_t cursor;
    if (!__atomic_load_n(&libunwind.loaded, __ATOMIC_ACQUIRE) ||
        (context == NULL && getcontext(&here) != 0))
        return;
    if (libunwind.init(&cursor, (unw_context_t *)(context != NULL ? context : &here),
                       context != NULL ? UNW_INIT_SIGNAL_FRAME : 0) != 0)
        return;
    do {
        unw_word_t pc = 0;
        unw_word_t stack_pointer = 0;
        libunwind.get_register(&cursor, UNW_REG_IP, &pc);
        libunwind.get_register(&cursor, UNW_REG_SP, &stack_pointer);
        if (!visit(&(struct unwind_frame){pc, stack_pointer, &cursor}, data))
            return;
    } while (libunwind.step(&cursor) > 0);
}

struct quick_walk {
    bool (*visit)(const struct unwind_frame *frame, void *data);
    void *data;
};

static _Unwind_Reason_Code visit_quickly(struct _Unwind_Context *context, void *data)
{
    const struct quick_walk *walk = data;
    const struct unwind_frame frame = {libgcc.get_pc(context), libgcc.get_stack_pointer(context),
                                       NULL};
    return frame.pc != 0 && walk->visit(&frame, walk->data) ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void unwind_walk_quickly(bool (*visit)(const struct unwind_frame *frame, void *data), void *data)
{
    if (__atomic_load_n(&libunwind.loaded, __ATOMIC_ACQUIRE) && libgcc.backtrace != NULL)
        libgcc.backtrace(visit_quickly, &(struct quick_walk){visit, data});
    else
        unwind_walk(NULL, visit, data);
}

/* A return address may be the first of the next function, so the one before it is named. */
static int name_by_address(uintptr_t pc, char *name, size_t capacity, unw_word_t *offset)
{
    unw_addr_space_t space = *libunwind.space;
    return libunwind.get_accessors(space)->get_proc_name(space, pc - 1, name, capacity, offset,
                                                         NULL);
}

void unwind_name(const struct unwind_frame *frame, char *name, size_t capacity)
{
    unw_word_t offset = 0;
    const int result = frame->cursor != NULL
                           ? libunwind.get_name(frame->cursor, name, capacity, &offset)
                           : name_by_address(frame->pc, name, capacity, &offset);
    if (result != 0 && result != -UNW_ENOMEM)
        (void)snprintf(name, capacity, "?");
}
