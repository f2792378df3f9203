#include "observe/samples.h"

#include "heap/bits.h"
#include "observe/text.h"
#include "roots/mutator.h"
#include "trap/unwind.h"
#include "trap/world.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DEPTH = 48, BUCKETS = 4096, NAME_BYTES = 256 };

/* The samples form a tree, with the innermost frames at its root. Nodes are never freed. */
struct frame {
    struct frame *next_in_bucket;
    const struct frame *callee;
    uintptr_t pc;
    const char *name;
    uint64_t bytes; /* of the samples whose outermost frame this is */
};

static struct frame **buckets;

struct sample {
    uintptr_t entry;
    struct frame *innermost_so_far;
    size_t depth;
};

static struct frame **bucket_of(const struct frame *callee, uintptr_t pc)
{
    return &buckets[bits_mix(pc + bits_mix((uintptr_t)callee)) % BUCKETS];
}

static struct frame *find(const struct frame *callee, uintptr_t pc)
{
    struct frame *frame = __atomic_load_n(bucket_of(callee, pc), __ATOMIC_ACQUIRE);
    while (frame != NULL && (frame->pc != pc || frame->callee != callee))
        frame = frame->next_in_bucket;
    return frame;
}

/* Two threads may add the same frame, which only splits its count between two lines. */
static struct frame *add(const struct frame *callee, uintptr_t pc, const char *name)
{
    struct frame *frame = name != NULL ? malloc(sizeof *frame) : NULL;
    if (frame == NULL)
        return NULL;
    struct frame **bucket = bucket_of(callee, pc);
    *frame = (struct frame){__atomic_load_n(bucket, __ATOMIC_RELAXED), callee, pc, name, 0};
    while (!__atomic_compare_exchange_n(bucket, &frame->next_in_bucket, frame, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
    return frame;
}

/* Looking a name up is slow, so each address's is kept in a root frame. A semicolon or a line break
 * would end a frame in the folded form. */
static const char *name_of(const struct unwind_frame *unwound)
{
    const struct frame *root = find(NULL, unwound->pc);
    if (root != NULL)
        return root->name;
    char name[NAME_BYTES];
    unwind_name(unwound, name, sizeof name);
    for (char *at = name; (at = strpbrk(at, ";\r\n")) != NULL;)
        *at = '_';
    char *copy = strdup(name);
    if (add(NULL, unwound->pc, copy) != NULL)
        return copy;
    free(copy);
    return NULL;
}

static bool add_frame(const struct unwind_frame *unwound, void *data)
{
    struct sample *sample = data;
    if (sample->depth == 0 && unwound->stack_pointer <= sample->entry)
        return true;
    const char *name = name_of(unwound);
    struct frame *frame = find(sample->innermost_so_far, unwound->pc);
    if (frame == NULL)
        frame = add(sample->innermost_so_far, unwound->pc, name);
    if (frame != NULL) /* NOLINT(clang-analyzer-unix.Malloc): a root frame owns the name */
        sample->innermost_so_far = frame;
    return frame != NULL && ++sample->depth < MAX_DEPTH;
}

static void walk(void *sample)
{
    const struct brink_stack *own = &mutator_self()->stack;
    if (range_holds(own->range, (uintptr_t)__builtin_frame_address(0)))
        unwind_walk_quickly(add_frame, sample);
    else
        unwind_walk(NULL, add_frame, sample);
}

/* An unwinder may wait for the loader's lock with signals blocked, so the thread parks meanwhile.
 */
void samples_take(size_t bytes, uintptr_t entry)
{
    if (__atomic_load_n(&buckets, __ATOMIC_ACQUIRE) == NULL) {
        world_lock();
        if (buckets == NULL)
            __atomic_store_n(&buckets, calloc(BUCKETS, sizeof(struct frame *)), __ATOMIC_RELEASE);
        lock_drop(&world.lock);
    }
    if (buckets == NULL)
        return;
    struct sample sample = {entry, NULL, 0};
    world_lock_after(walk, &sample);
    lock_drop(&world.lock);
    if (sample.innermost_so_far != NULL)
        __atomic_add_fetch(&sample.innermost_so_far->bytes, bytes, __ATOMIC_RELAXED);
}

void samples_count(size_t bytes, uintptr_t entry)
{
    static THREAD_LOCAL size_t unsampled;
    unsampled += bytes;
    if (unsampled < SAMPLE_BYTES || !samples_are_wanted())
        return;
    samples_take(unsampled, entry);
    unsampled = 0;
}

void samples_write(const char *path)
{
    FILE *file = text_create(path);
    if (file == NULL)
        return;
    for (size_t i = 0; buckets != NULL && i < BUCKETS; i++) {
        for (const struct frame *outer = buckets[i]; outer != NULL; outer = outer->next_in_bucket) {
            if (outer->bytes == 0)
                continue;
            for (const struct frame *frame = outer; frame != NULL; frame = frame->callee)
                (void)fprintf(file, "%s%c", frame->name, frame->callee != NULL ? ';' : ' ');
            (void)fprintf(file, "%" PRIu64 "\n", outer->bytes);
        }
    }
    text_commit(file, path);
}
