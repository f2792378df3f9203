/* The marker's work that needs the lock and a pause: young objects, weak ones, trace functions and
 * indirections, and in a whole collection whatever is the partner's. */
#include "trace/marker_worker.h"

#include "heap/old.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "trace/ambiguous_words.h"
#include "trace/claim.h"
#include "trace/marker.h"
#include "trace/work.h"

#include <string.h>

static bool add_slot(struct slot *slot, void *unused)
{
    (void)unused;
    worker_push(worker_own(), (uintptr_t)slot);
    return true;
}

/* It neither moves nor is freed before the marking ends, so its slots can wait like any others. */
static void reach_young(struct object *object)
{
    if (object == NULL || !header_has(*own_header(object), HEADER_UNREACHED))
        return;
    own_header(object)->bits &= ~HEADER_UNREACHED;
    if (marker.listener != NULL && marker.listener->reports_claims)
        marker.listener->hooks.claimed(marker.listener, object, object);
    if (header_is_weak(*own_header(object)))
        worker_set_aside(worker_own(), ASIDE_WEAK, address_of(object));
    else
        object_each_slot(object, *own_header(object), EVERYWHERE, add_slot, NULL);
}

void marker_add_word(uintptr_t word)
{
    if (is_young(word))
        reach_young(young_find((word & ADDRESS_MASK) - 1));
    else
        worker_reach(worker_own(), word);
}

bool asides_include(enum aside aside)
{
    return worker_own()->aside_counts[aside] != 0 ||
           __atomic_load_n(&marker.asides[aside].first, __ATOMIC_RELAXED) != NULL;
}

/* The weak objects of a cycle wait for its end. ASIDES if there is nothing to serve. */
static enum aside next_aside(void)
{
    const bool weak_ones_wait = marker.partner == NULL && marker.listener == NULL;
    for (enum aside aside = 0; aside < (weak_ones_wait ? ASIDE_WEAK : ASIDES); aside++)
        if (asides_include(aside))
            return aside;
    return ASIDES;
}

static void serve_for_partner(enum aside aside, uintptr_t word)
{
    if (aside == ASIDE_FOREIGN_SLOTS)
        tracer_add((struct slot *)word, marker.partner);
    else if (aside == ASIDE_FOREIGN_WORDS)
        ambiguous_trace_words(marker.partner,
                              (struct range){(uintptr_t)&word, (uintptr_t)(&word + 1)});
    else
        tracer_add_object(marker.partner, object_at(word), *own_header(object_at(word)),
                          EVERYWHERE);
}

static void remember_if_young(const struct slot *slot)
{
    if (is_young(slot->word) && arena_holds((uintptr_t)slot))
        remembered_add((uintptr_t)slot);
}

/* If its layout is hidden it may not be zeroed yet, and what it holds is among the roots. */
static void report_weak(struct weak *weak)
{
    if (!header_is_weak(*own_header((struct object *)weak)))
        return;
    marker.listener->hooks.found_weak(marker.listener, weak);
    while (marker.listener->top != marker.listener->stack)
        marker_add_word((*--marker.listener->top)->word);
    remember_if_young(&weak->key);
    remember_if_young(&weak->value);
}

static bool short_circuit(struct slot *slot, void *unused)
{
    (void)unused;
    claim_short_circuit(marker.tracer, slot);
    return true;
}

/* The word may have stopped being a pointer since it was seen, so its object is asked again before
 * it is changed. */
static void serve_slot(const struct slot *slot)
{
    const struct object *holder = is_young(slot->word) ? NULL : old_find((uintptr_t)slot);
    if (holder != NULL)
        object_each_slot(holder, old_header(holder),
                         (struct range){(uintptr_t)slot, (uintptr_t)(slot + 1)}, short_circuit,
                         NULL);
    remember_if_young(slot);
    marker_add_word(slot->word);
}

static void serve(enum aside aside, uintptr_t word)
{
    if (aside == ASIDE_TRACED)
        worker_scan_traced(worker_own(), object_at(word));
    else if (marker.partner != NULL)
        serve_for_partner(aside, word);
    else if (aside == ASIDE_WEAK)
        report_weak((struct weak *)word);
    else
        serve_slot((struct slot *)word);
}

bool asides_serve_some(void)
{
    const enum aside aside = next_aside();
    if (aside == ASIDES)
        return false;
    uintptr_t words[CHUNK_WORDS];
    size_t count = worker_own()->aside_counts[aside];
    memcpy(words, worker_own()->asides[aside], count * WORD_BYTES);
    worker_own()->aside_counts[aside] = 0;
    if (count == 0)
        count = sharing_take_back(&marker.sharing, &marker.asides[aside], words);
    for (size_t i = 0; i < count; i++)
        serve(aside, words[i]);
    marker.served_count += count;
    if (marker.partner != NULL)
        tracer_finish(marker.partner);
    marker_share();
    return true;
}

bool asides_wait(void)
{
    return next_aside() != ASIDES;
}
