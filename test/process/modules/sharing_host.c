/* A program and its plugin share one heap. */
#include "crew.h"
#include "plugin.h"
#include "trail.h"

#define PLUGIN "plugin_shared.so"

static void *handle;
static const struct plugin *plugin;
static struct stage stage;

static void attach_then_use_plugin(size_t index)
{
    (void)index;
    make_garbage(KIB);
    stage_await_disturbance(&stage);
    plugin->fill(IN_THREAD_LOCAL);
    stage_advance(&stage);
    stage_await(&stage, 4);
    plugin->check(IN_THREAD_LOCAL);
}

/* A new thread's table has the plugin's block down as not yet allocated. */
static void collect_without_touching(size_t index)
{
    (void)index;
    brink_collect();
}

static void thread_attached_before_loading(void)
{
    struct crew crew;
    crew_start(&crew, 1, attach_then_use_plugin);
    stage_await(&stage, 1);
    plugin = plugin_open(PLUGIN, &handle);
    collect_and_overwrite();
    crew_run(1, collect_without_touching);
    stage_advance(&stage);
    stage_await(&stage, 3);
    churn();
    stage_advance(&stage);
    crew_join(&crew);
}

static void *kept[2];
BRINK_ROOT(kept);

static NOINLINE void take_objects_from_plugin(void)
{
    plugin = plugin_open(PLUGIN, &handle);
    for (enum place place = 0; place < PLACES; place++)
        plugin->fill(place);
    kept[0] = plugin->new_box(trail_new());
    kept[1] = plugin->new_traced();
}

static void objects_outlive_plugin(void)
{
    take_objects_from_plugin();
    CHECK(dlclose(handle) == 0 && dlopen(PLUGIN, RTLD_NOW | RTLD_NOLOAD) == NULL);
    churn();
    collect_and_overwrite();
    trail_check_moved(*(trail **)kept[0]);
    CHECK(brink_size(kept[1]) == sizeof(void *));
}

static void churn_until_told(size_t index)
{
    (void)index;
    while (!stage_has_reached(&stage, 1))
        make_garbage(64 * KIB);
}

static void loading_during_collections(void)
{
    struct crew crew;
    crew_start(&crew, 1, churn_until_told);
    for (int round = 0; round < 50 || stats_now().minor_collections < 50; round++) {
        take_objects_from_plugin();
        CHECK(dlclose(handle) == 0);
        trail_check_whole(*(trail **)kept[0]);
    }
    stage_advance(&stage);
    crew_join(&crew);
}

int main(void)
{
    tap_case("a plugin's thread-local is a root on a thread attached before it was loaded", "",
             thread_attached_before_loading);
    tap_case("objects outlive the plugin that declared their types", "", objects_outlive_plugin);
    tap_case("a plugin comes and goes while another thread collects", "nursery=256K,verify=1",
             loading_during_collections);
    return tap_done();
}
