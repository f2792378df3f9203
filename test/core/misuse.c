/* Misuse gets a message that names the cause, and a fatal one gets a backtrace. */
#include "printed.h"
#include "witness.h"

#include <errno.h>
#include <signal.h>

static node outside;

static NOINLINE void unpin_too_often(void)
{
    const node *object = BRINK_NEW(node);
    brink_pin(object);
    brink_unpin(object);
    brink_unpin(object);
    BRINK_KEEP_ALIVE(object);
}

static void pin_what_is_gone(void)
{
    brink_pin((const char *)BRINK_NEW(node) + 1000);
}

static void size_of_interior(void)
{
    (void)brink_size(&BRINK_NEW(node)->key);
}

static void resize_foreign(void)
{
    (void)brink_resize(&outside, 2);
}

static void resize_struct(void)
{
    (void)brink_resize(BRINK_NEW(node), 2);
}

static void strdup_null(void)
{
    (void)brink_strdup(NULL);
}

static void weak_null(void)
{
    (void)brink_weak_get(NULL);
}

static void finalize_interior(void)
{
    brink_finalize(&BRINK_NEW(node)->key, NULL, NULL);
}

static void allocate_as_root(brink_visitor *visitor, void *data)
{
    (void)visitor;
    (void)data;
    BRINK_KEEP_ALIVE(brink_new_bytes(MIB));
}

static void allocate_in_collection(void)
{
    CHECK(brink_root_add_callback(allocate_as_root, NULL) == 0);
    brink_collect();
}

static void visit_local(brink_visitor *visitor, void *data)
{
    brink_visit(visitor, &data);
    BRINK_KEEP_ALIVE(&data);
}

static void visit_a_copy(void)
{
    CHECK(brink_root_add_callback(visit_local, BRINK_NEW(node)) == 0);
    brink_collect();
}

static void refused_roots(void)
{
    static void *slots[4];
    CHECK(brink_root_add(NULL, 1) == -1 && errno == EINVAL);
    CHECK(brink_root_add((char *)slots + 1, 1) == -1 && errno == EINVAL);
    CHECK(brink_root_add(slots, SIZE_MAX) == -1 && errno == EINVAL);
    CHECK(brink_root_add(brink_new_pointers(4), 4) == -1 && errno == EINVAL);
    CHECK(brink_root_add(slots, 3) == 0);
    CHECK(brink_root_add(slots + 2, 2) == -1 && errno == EEXIST);
    CHECK(brink_root_remove(slots) == 0);
    CHECK(brink_root_remove(slots) == -1);
    CHECK(brink_root_add_callback(NULL, NULL) == -1 && errno == EINVAL);
    CHECK(brink_root_remove_callback(visit_local, NULL) == -1);
    collect_in_every_way();
}

static void refusals_are_explained(void)
{
    static const char *const causes[] = {"not at an aligned address",  "the count is impossible",
                                         "they are in the heap",       "some are roots already",
                                         "no roots were added",        "was given NULL",
                                         "that callback was not added"};
    const char *text = printed_by(refused_roots, "", 0);
    for (size_t i = 0; i < sizeof causes / sizeof causes[0]; i++)
        CHECK_HAS(text, causes[i]);
}

static void backtrace_names_the_caller(void)
{
#ifdef TEST_STANDALONE
    tap_skip("this build has no libunwind");
#endif
    const char *text = printed_by(unpin_too_often, "", SIGABRT);
    CHECK_HAS(text, "which is not pinned\nbrink: backtrace:\n");
    CHECK_HAS(text, " unpin_too_often");
    CHECK_HAS(text, " main");
}

int main(void)
{
    static const struct {
        const char *name;
        void (*body)(void);
        const char *message;
    } mistakes[] = {
        {"one unpin too many", unpin_too_often, "brink: brink_unpin was given"},
        {"a pin of no object", pin_what_is_gone, "which is in no live object"},
        {"the size of an interior pointer", size_of_interior, "not the start of a Brink object"},
        {"resizing other memory", resize_foreign, "brink: brink_resize was given"},
        {"resizing a struct", resize_struct, "was given a node, which is not an array"},
        {"a copy of no string", strdup_null, "brink: brink_strdup was given NULL"},
        {"reading no weak reference", weak_null, "a weak reference or an ephemeron is NULL"},
        {"finalizing an interior pointer", finalize_interior, "brink: brink_finalize was given"},
        {"allocating inside a collection", allocate_in_collection, "a root callback"},
        {"visiting a local copy of a root", visit_a_copy, "brink: brink_visit was given"}};
    for (size_t i = 0; i < sizeof mistakes / sizeof mistakes[0]; i++)
        tap_case_dies(mistakes[i].name, "", mistakes[i].body, SIGABRT, mistakes[i].message);
    tap_case("roots that cannot be are refused, with the reason", "", refusals_are_explained);
    tap_case("a fatal message has a backtrace", "", backtrace_names_the_caller);
    return tap_done();
}
