/*
 * The shadow model: for each object and each range of roots, a record in malloc memory of what
 * every word must hold. A shadow's lock covers its values together with the words that they
 * describe. Shadows are freed only between rounds, when one thread runs.
 */
#ifndef GRAPH_MODEL_H
#define GRAPH_MODEL_H

#include "kinds.h"

#include <pthread.h>

/* The word is `bits`, plus the address of `target` if there is one. */
struct value {
    struct shadow *target;
    uint64_t bits;
};

struct shadow {
    struct shadow *next;
    const struct kind *kind;
    pthread_mutex_t lock;
    uint64_t id;
    size_t head_words, element_words, words;
    uintptr_t last_address;
    bool is_fixed;
    bool is_root;
    bool is_hashed;
    uint64_t hash;

    /* Each of these is the number of a round, or 0 for never. */
    uint32_t born;
    uint32_t finalizer_set;
    uint32_t unreachable;      /* the last at whose end no strong path led here */
    uint32_t taken_for_dead;   /* the collector says that it has been unreachable since */
    uint32_t marked, compared; /* the last that did so */
    size_t compared_index;

    struct value values[];
};

/* An object, or a range of roots, with its shadow. Holding one in a local pins the object. */
struct ref {
    word *object;
    struct shadow *shadow;
};

#define NO_REF ((struct ref){NULL, NULL})

/* Counts from 1. */
extern uint32_t model_round;

/* All its words are 0. */
struct shadow *shadow_new(const struct kind *kind, size_t elements);

static inline bool shadow_is(const struct shadow *shadow, enum kind_index kind)
{
    return shadow->kind == &kinds[kind];
}

static inline enum role shadow_role(const struct shadow *shadow, size_t index)
{
    return (enum role)(
        index < shadow->head_words
            ? shadow->kind->head[index]
            : shadow->kind->element[(index - shadow->head_words) % shadow->element_words]);
}

static inline size_t shadow_elements(const struct shadow *shadow)
{
    return shadow->element_words == 0
               ? 0
               : (shadow->words - shadow->head_words) / shadow->element_words;
}

void shadow_lock(struct shadow *shadow);
void shadow_unlock(struct shadow *shadow);

/* Notes that a weak reference or finalizer from round `since` has treated the object as dead. */
void shadow_take_for_dead(struct shadow *shadow, uint32_t since);

/* For an object that the program can reach: fails if it was taken for dead without having been so.
 */
void shadow_require_alive(const struct shadow *shadow);

size_t model_shadow_count(void);

/* Finds what the roots reach, and frees the shadows of objects that the program can never see
 * again. Returns the words that the roots reach. */
size_t model_collect(void);

/* Like calloc, but never NULL. */
void *model_allocate(size_t count, size_t size);

#endif
