/* An ephemeron whose key has not been reached waits in a hash table under the key's address, and
 * the tracer wakes it on reaching the key. So a chain resolves in linear time, in whatever order it
 * is found. The table is linked through the ephemerons; if it cannot grow it only gets slower. */
#include "identity/weak.h"

#include "heap/commit.h"
#include "trace/claim.h"
#include "trace/scan.h"
#include "trace/work.h"

enum { FEW_BUCKETS = 64 };

/* Ends each list, as NULL means "in no list". */
static struct weak end_of_list;

static struct {
    struct weak *found; /* their keys had not been reached, or have just been */
    struct weak *plain; /* with no value to trace, so nothing depends on them */
    struct weak **buckets;
    size_t bucket_count;
    size_t waiting;
    struct buffer memory;
    struct weak *few_buckets[FEW_BUCKETS];
} weaks NOT_A_ROOT;

static void list_push(struct weak **list, struct weak *weak)
{
    weak->link = *list != NULL ? *list : &end_of_list;
    *list = weak;
}

static struct weak *list_pop(struct weak **list)
{
    struct weak *weak = *list;
    if (weak != NULL) {
        *list = weak->link != &end_of_list ? weak->link : NULL;
        weak->link = NULL;
    }
    return weak;
}

static bool key_is_reached(const struct tracer *tracer, const struct weak *weak)
{
    return slot_object(&weak->key) == NULL ||
           address_if_reached(tracer, slot_object(&weak->key)) != NULL;
}

void weak_found(struct tracer *tracer, struct weak *weak)
{
    if (key_is_reached(tracer, weak))
        tracer_scan_strongly(tracer, weak);
    else if (weak->link == NULL)
        list_push(&weaks.found, weak);
}

static struct weak **bucket_of(const struct object *key)
{
    return &weaks.buckets[bits_mix(address_of(key)) & (weaks.bucket_count - 1)];
}

static void empty_buckets(struct weak **into)
{
    for (size_t i = 0; i < weaks.bucket_count; i++)
        for (struct weak *weak; (weak = list_pop(&weaks.buckets[i])) != NULL;)
            list_push(into, weak);
}

static void grow_buckets(void)
{
    const size_t count = 4 * weaks.bucket_count;
    struct buffer memory = {NULL, 0};
    if (!buffer_reserve(&memory, count * sizeof(struct weak *)))
        return;
    struct weak *all = NULL;
    empty_buckets(&all);
    buffer_free(&weaks.memory);
    weaks.memory = memory;
    weaks.buckets = memory.memory;
    weaks.bucket_count = count;
    for (struct weak *weak; (weak = list_pop(&all)) != NULL;)
        list_push(bucket_of(slot_object(&weak->key)), weak);
}

static void wait_for_key(struct tracer *tracer, struct weak *weak)
{
    if (weaks.bucket_count == 0) {
        weaks.buckets = weaks.few_buckets;
        weaks.bucket_count = FEW_BUCKETS;
    }
    list_push(bucket_of(slot_object(&weak->key)), weak);
    tracer->reports_claims = true;
    if (++weaks.waiting % (2 * weaks.bucket_count) == 0)
        grow_buckets();
}

void weak_wake(const struct object *key)
{
    if (weaks.waiting == 0)
        return;
    struct weak **bucket = bucket_of(key);
    struct weak *chain = *bucket;
    *bucket = NULL;
    for (struct weak *weak; (weak = list_pop(&chain)) != NULL;) {
        const bool wakes = slot_object(&weak->key) == key;
        weaks.waiting -= wakes;
        list_push(wakes ? &weaks.found : bucket, weak);
    }
}

void weak_finish(struct tracer *tracer)
{
    tracer_finish(tracer);
    if (tracer->hooks.found_weak == NULL)
        return;
    for (struct weak *weak; (weak = list_pop(&weaks.found)) != NULL;) {
        if (key_is_reached(tracer, weak)) {
            tracer_scan_strongly(tracer, weak);
            tracer_finish(tracer);
        } else if (!tracer_cares_for(weak->value.word, tracer->mode)) {
            list_push(&weaks.plain, weak);
        } else {
            wait_for_key(tracer, weak);
        }
    }
    empty_buckets(&weaks.plain);
    weaks.bucket_count = weaks.waiting = 0;
    buffer_free(&weaks.memory);
    for (struct weak *weak; (weak = list_pop(&weaks.plain)) != NULL;) {
        if (key_is_reached(tracer, weak))
            tracer_trace_one(tracer, &weak->key);
        else
            weak->key.word = weak->value.word = 0;
    }
}
