/* A program that knows nothing of Brink loads and unloads plugins that use it. */
#include "crew.h"
#include "plugin.h"

#include <signal.h>

static const char *name;
static const struct plugin *plugin;
static struct stage stage;

static void use_every_place(size_t index)
{
    (void)index;
    for (enum place place = 0; place < PLACES; place++)
        plugin->fill(place);
    plugin->churn();
    for (enum place place = 0; place < PLACES; place++)
        plugin->check(place);
}

static void load_use_unload(void)
{
    void *handle;
    plugin = plugin_open(name, &handle);
    use_every_place(0);
    crew_run(1, use_every_place);
    CHECK(dlclose(handle) == 0);
}

static void again_and_again(void)
{
    for (int round = 0; round < 3; round++)
        load_use_unload();
}

static void use_and_linger(size_t index)
{
    use_every_place(index);
    stage_await_disturbance(&stage);
}

static void *open_handle;

static void unload(void)
{
    CHECK(dlclose(open_handle) == 0);
}

static void thread_exits_after_unloading(void)
{
    plugin = plugin_open(name, &open_handle);
    crew_disturb(&stage, use_and_linger, unload);
}

static void note_fault(int signal_number)
{
    stage_advance(&stage);
    CHECK(signal_number == SIGSEGV);
}

static void host_handler_survives(void)
{
    CHECK(sigaction(SIGSEGV, &(struct sigaction){.sa_handler = note_fault}, NULL) == 0);
    load_use_unload();
    CHECK(!stage_has_reached(&stage, 1));
    CHECK(raise(SIGSEGV) == 0 && stage_has_reached(&stage, 1));
}

/* Each has a heap of its own, and neither may take the other's traps. */
static void two_copies_of_brink(void)
{
    void *handle;
    const struct plugin *both[] = {plugin_open("plugin_static.so", &handle),
                                   plugin_open("plugin_shared.so", &handle)};
    for (size_t round = 0; round < 4; round++) {
        plugin = both[round % 2];
        use_every_place(0);
    }
}

int main(void)
{
    name = "plugin_shared.so";
    tap_case("shared Brink: a plugin is loaded again and again", "", again_and_again);
    tap_case("shared Brink: a thread exits after dlclose", "", thread_exits_after_unloading);
    tap_case("shared Brink: the host's handler works after dlclose", "", host_handler_survives);
    name = "plugin_static.so";
    tap_case("static Brink: a plugin is loaded again and again", "", again_and_again);
    tap_case("static Brink: a thread exits after dlclose", "", thread_exits_after_unloading);
    tap_case("static Brink: the host's handler works after dlclose", "", host_handler_survives);
    tap_case("two plugins have a copy of Brink each", "", two_copies_of_brink);
    return tap_done();
}
