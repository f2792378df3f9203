/* libunwind is loaded on demand and privately. On a link line it would replace libgcc's _Unwind_
 * functions, and so change C++ exceptions and pthread_cancel for the whole program. */
#include "trap/unwind.h"

#define UNW_LOCAL_ONLY
#include <dlfcn.h>
#include <libunwind.h>
#include <stdio.h>
#include <ucontext.h>

#define QUOTE(name) #name
#define FIND(library, function) ((__typeof__(function) *)dlsym(library, QUOTE(function)))

static struct {
    __typeof__(unw_init_local2) *init;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *get_register;
    __typeof__(unw_get_proc_name) *get_name;
    bool loaded;
} libunwind;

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

void unwind_name(const struct unwind_frame *frame, char *name, size_t capacity)
{
    unw_word_t offset = 0;
    const int result = libunwind.get_name(frame->cursor, name, capacity, &offset);
    if (result != 0 && result != -UNW_ENOMEM)
        (void)snprintf(name, capacity, "?");
}
