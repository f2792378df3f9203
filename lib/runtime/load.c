/*
 * What the constructors and destructors that brink.h plants in a program call. They register the
 * module, its types and its declared roots, and install the fault handler, all before the module's
 * own code runs.
 */
#include "check/foreign_globals.h"
#include "roots/modules.h"
#include "roots/precise.h"
#include "runtime/arrays.h"
#include "runtime/configure.h"
#include "runtime/enter.h"
#include "runtime/start.h"
#include "runtime/traps.h"
#include "trap/report.h"

#include <dlfcn.h>
#include <stdlib.h>

/* So that a static program does not get the dynamic loader for this alone. */
#pragma weak dlopen

/* Brink's code holds signal handlers and thread destructors, so a shared object that it is linked
 * into has to stay. */
static void stay_loaded(const struct module *module)
{
    if (!module->is_executable && dlopen != NULL &&
        range_holds(module->extent, (uintptr_t)stay_loaded))
        dlopen(module->path, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

void brink_impl_file_load(const void *address, unsigned how, void *const *(*unsafe_stack)(void))
{
    KEEP_ERRNO;
    if (unsafe_stack != NULL)
        safe_stack_set_finder(unsafe_stack);
    process_add_handlers();
    runtime_lock();
    struct module *module = modules_find((uintptr_t)address);
    if (module == NULL) {
        runtime_unlock();
        module = module_describe(address);
        if (module == NULL)
            fatal("out of memory: malloc refused room for a module's description");
        stay_loaded(module);
        foreign_globals_list();
        configure_sweep(NULL);
        runtime_lock();
        modules_add(module);
    }
    module->users++;
    if (how & BRINK_IMPL_MAY_HIDE_ARRAYS)
        arrays_note_unprotected_code();
    if ((how & BRINK_IMPL_TRAPS) && !fault_is_installed())
        traps_install();
    runtime_unlock();
}

/* At exit nothing is unmapped, and other threads may still be using the module. */
void brink_impl_module_unload(const void *address)
{
    if (process_is_exiting() || lock_is_mine(&world.lock))
        return;
    KEEP_ERRNO;
    world_lock();
    struct module *module = modules_find((uintptr_t)address);
    if (module != NULL && !module->is_executable && --module->users == 0) {
        precise_forget(module->extent);
        types_forget_code(module->extent);
        modules_remove(module);
    }
    lock_drop(&world.lock);
}

void brink_impl_type_add(struct brink_impl_type *type)
{
    KEEP_ERRNO;
    runtime_lock();
    const bool had_tags = types.tags_in_use;
    types_add(type);
    if (types.tags_in_use != had_tags)
        memos_forget();
    runtime_unlock();
}

/* A declaration in a header comes once from each file. */
void brink_impl_root_declare(void *slots, size_t count, struct brink_impl_type *tagged)
{
    KEEP_ERRNO;
    runtime_lock();
    const int error =
        precise_add((struct range){(uintptr_t)slots, (uintptr_t)slots + count * WORD_BYTES},
                    tagged != NULL ? types_add(tagged) : NULL);
    if (error == ENOMEM)
        fatal("out of memory: no room to register the root at %p", slots);
    runtime_unlock();
}
