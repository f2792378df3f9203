/* Under stress, the use of a stale pointer stops the program, and the mistake is named. */
#include "printed.h"
#include "witness.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Enough to fill pages that no stale word pins, whatever their size. */
enum { COUNT = 12000 };
#define RARELY "stress=100000"

typedef struct {
    node *declared;
    node *omitted;
} holder;
BRINK_TYPE(holder, declared);

static void **kept;
BRINK_ROOT(kept);
static void **unseen;

static NOINLINE void make_unseen(void *(*make)(void), size_t count)
{
    unseen = calloc(COUNT, sizeof(void *));
    CHECK(unseen != NULL);
    kept = brink_new_pointers(COUNT);
    for (size_t i = 0; i < count; i++)
        unseen[i] = BRINK_SET(kept[i], make());
}

static NOINLINE void look_again(bool drops)
{
    for (size_t i = 0; i < COUNT; i++) {
        unseen[i] = kept[i];
        if (drops)
            BRINK_SET(kept[i], NULL);
    }
}

static void *use_unseen(void *unused)
{
    for (size_t i = 0; i < COUNT && unseen[i] != NULL; i++)
        (void)*(volatile char *)unseen[i];
    return unused;
}

static void *new_node(void)
{
    return BRINK_NEW(node);
}

static void *new_string(void)
{
    return brink_strdup("a string of some length");
}

static void *new_untyped(void)
{
    return brink_malloc(40);
}

static void *new_large(void)
{
    return brink_new_pointers(40000);
}

/* What the next child does. */
static struct scene {
    void *(*make)(void);
    size_t count;
    bool is_old, dies;
    const char *name;
} scene;

static void make_stale(void)
{
    make_unseen(scene.make, scene.count);
    clear_stack();
    for (int i = 0; scene.is_old && i < 2; i++)
        brink_collect();
    look_again(scene.dies);
    clear_stack();
    (scene.is_old ? brink_collect : brink_collect_young)();
}

static void use_stale(void)
{
    make_stale();
    use_unseen(NULL);
}

static void in_malloc_memory(void)
{
    static const struct scene scenes[] = {{new_node, COUNT, false, false, "in the node at"},
                                          {new_node, COUNT, false, true, "in the node at"},
                                          {new_node, COUNT, true, false, "in the node at"},
                                          {new_string, COUNT, true, false, "array of bytes at"},
                                          {new_string, COUNT, true, true, "array of bytes at"},
                                          {new_untyped, COUNT, true, true, "in the untyped at"},
                                          {new_large, 4, true, true, "in an object that"}};
    for (size_t i = 0; i < sizeof scenes / sizeof scenes[0]; i++) {
        scene = scenes[i];
        const char *text = printed_by(use_stale, RARELY, SIGSEGV);
        CHECK_HAS(text, "a stale pointer was used");
        CHECK_HAS(text, scene.name);
        CHECK_HAS(text, "rule 4 was probably broken");
    }
}

static void use_much_later(void)
{
    make_unseen(new_string, 1000);
    make_garbage(2 * MIB);
    use_unseen(NULL);
}

static void use_on_other_thread(void)
{
    scene = (struct scene){.make = new_node, .count = COUNT};
    make_stale();
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, use_unseen, NULL) == 0);
    pthread_join(thread, NULL);
}

static void *new_holder(void)
{
    return BRINK_NEW(holder);
}

static NOINLINE void store_plainly(bool is_declared)
{
    for (size_t i = 0; i < COUNT; i++) {
        holder *old = kept[i];
        unseen[i] = *(is_declared ? &old->declared : &old->omitted) = BRINK_NEW(node);
    }
}

static void lose_fields(bool is_declared)
{
    make_unseen(new_holder, COUNT);
    clear_stack();
    brink_collect();
    store_plainly(is_declared);
    clear_stack();
    brink_collect_young();
}

static void use_omitted_field(void)
{
    lose_fields(false);
    use_unseen(NULL);
}

static void use_field_without_barrier(void)
{
    lose_fields(true);
    use_unseen(NULL);
}

static void trace_field_without_barrier(void)
{
    lose_fields(true);
    brink_collect();
}

static size_t count_mappings(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    CHECK(maps != NULL);
    size_t lines = 0;
    for (int byte; (byte = fgetc(maps)) != EOF;)
        lines += byte == '\n';
    (void)fclose(maps);
    return lines;
}

/* With a pin on every third page, closing all between them would take some 3,000 mappings. */
static void scattered_pins(void)
{
    enum { PINS = 1500 };
    static node *pins[PINS];
    const size_t before = count_mappings();
    for (size_t i = 0; i < PINS; i++) {
        pins[i] = BRINK_NEW(node);
        pins[i]->key = (long)i;
        make_garbage(12 * KIB);
    }
    brink_collect_young();
    for (size_t i = 0; i < PINS; i++)
        CHECK(pins[i]->key == (long)i);
    CHECK_THAT(count_mappings() < before + 600, "%zu mappings", count_mappings() - before);
}

/* Brink's calls come here. Its own fault injection leaves the quarantine alone. */
static bool refuses_to_close, refuses_to_reopen;
static size_t refusals;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int mprotect(void *start, size_t bytes, int protection)
{
    if (protection == PROT_NONE ? refuses_to_close : refuses_to_reopen) {
        refusals++;
        errno = ENOMEM;
        return -1;
    }
    return (int)syscall(SYS_mprotect, start, bytes, protection);
}

static void goes_on_after(bool *refuses)
{
    kept = (void **)list_new(1000);
    make_garbage(MIB);
    *refuses = true;
    make_garbage(MIB);
    CHECK(refusals != 0 && list_is_whole((node *)kept, 1000));
}

static void closing_is_refused(void)
{
    goes_on_after(&refuses_to_close);
}

static void opening_is_refused(void)
{
    goes_on_after(&refuses_to_reopen);
}

static void other_fault(void)
{
    make_garbage(MIB);
    *(volatile char *)mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 0;
}

static void other_faults_are_left_alone(void)
{
    CHECK(times_printed(printed_by(other_fault, "stress=1000", SIGSEGV), "stale") == 0);
}

int main(void)
{
    tap_case("a pointer in malloc's memory is named, wherever its object was", "",
             in_malloc_memory);
    tap_case_dies("also many collections later", "stress=1000", use_much_later, SIGSEGV, "rule 4");
    tap_case_dies("and under a limit", "stress=100,heap_limit=16M", use_much_later, SIGSEGV,
                  "rule 4");
    tap_case_dies("a thread that is not attached", RARELY, use_on_other_thread, SIGSEGV, "rule 1");
    tap_case_dies("a missing barrier", RARELY, use_field_without_barrier, SIGSEGV,
                  "rule 2 was probably broken: holder.declared still");
    tap_case_dies("the same, where the collector comes to it first", RARELY,
                  trace_field_without_barrier, SIGSEGV,
                  "rule 2 was probably broken: the collector");
    tap_case_dies("an omitted field", RARELY, use_omitted_field, SIGSEGV,
                  "rule 3 was probably broken: holder at offset 8 still");
    tap_case("other faults are left alone", "", other_faults_are_left_alone);
    tap_case("pinned objects stay open, in few mappings", RARELY, scattered_pins);
    tap_case("the program goes on if pages cannot be closed", "stress=300,verify=1",
             closing_is_refused);
    tap_case("or opened again", "stress=300,verify=1", opening_is_refused);
    return tap_done();
}
