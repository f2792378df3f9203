/* The names of global variables, from a module's symbol table. */
#ifndef OBSERVE_SYMBOLS_H
#define OBSERVE_SYMBOLS_H

#include "roots/modules.h"

/* Returns the variable's extent. Without a symbol for it, that is the module's, and the name says
 * so. */
struct range symbols_name_global(const struct module *module, uintptr_t address, char *name,
                                 size_t capacity);

#endif
