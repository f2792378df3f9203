/* What the plugin gives its hosts, and how they load it. */
#ifndef TEST_PLUGIN_H
#define TEST_PLUGIN_H

#include "tap.h"

#include <dlfcn.h>

enum place { IN_GLOBAL, IN_ROOT, IN_THREAD_LOCAL, PLACES };

struct plugin {
    void (*fill)(enum place place);
    void (*check)(enum place place);
    void (*churn)(void);
    /* Objects of types that only the plugin declares. The first has `child` as its first field. */
    void *(*new_box)(void *child);
    void *(*new_traced)(void);
};

/* The file lies beside the program, whose run path finds it. */
static inline const struct plugin *plugin_open(const char *name, void **handle)
{
    *handle = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    CHECK_THAT(*handle != NULL, "%s", dlerror());
    const struct plugin *plugin = dlsym(*handle, "plugin");
    CHECK(plugin != NULL);
    return plugin;
}

#endif
