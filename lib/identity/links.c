/* Each kind of link has a hash table, by the link's address, with linear probing. */
#include "identity/links.h"

#include "heap/commit.h"
#include "heap/unmoving.h"
#include "trace/claim.h"

enum { MIN_PLACES = 256 };

struct link {
    uintptr_t address; /* 0 in an empty place */
    uintptr_t object;
};

struct table {
    struct buffer memory;
    size_t places; /* 0, or a power of two that is over twice `count` */
    size_t count;
};

static struct table tables[2] NOT_A_ROOT;

static struct link *link_at(const struct table *table, size_t place)
{
    return (struct link *)table->memory.memory + (place & (table->places - 1));
}

/* Where the link is, or the empty place where it would go. */
static size_t probe(const struct table *table, uintptr_t address)
{
    size_t place = bits_mix(address);
    while (link_at(table, place)->address != 0 && link_at(table, place)->address != address)
        place++;
    return place;
}

static bool resize(struct table *table, size_t places)
{
    struct table resized = {.places = places, .count = table->count};
    if (!buffer_reserve(&resized.memory, places * sizeof(struct link)))
        return false;
    for (size_t i = 0; i < table->places; i++)
        if (link_at(table, i)->address != 0)
            *link_at(&resized, probe(&resized, link_at(table, i)->address)) = *link_at(table, i);
    buffer_free(&table->memory);
    *table = resized;
    return true;
}

/* Later links of the same run move back into the gap, unless that is before their own place. */
static void remove_at(struct table *table, size_t gap)
{
    const size_t mask = table->places - 1;
    for (size_t next = gap + 1; link_at(table, next)->address != 0; next++) {
        if (((next - bits_mix(link_at(table, next)->address)) & mask) >= next - gap) {
            *link_at(table, gap) = *link_at(table, next);
            gap = next;
        }
    }
    link_at(table, gap)->address = 0;
    table->count--;
}

uintptr_t *links_find(enum brink_impl_link_kind kind, uintptr_t link)
{
    const struct table *table = &tables[kind];
    struct link *found = table->count != 0 ? link_at(table, probe(table, link)) : NULL;
    return found != NULL && found->address != 0 ? &found->object : NULL;
}

bool links_add(enum brink_impl_link_kind kind, uintptr_t link, uintptr_t object)
{
    struct table *table = &tables[kind];
    if (2 * (table->count + 1) >= table->places &&
        !resize(table, larger(2 * table->places, MIN_PLACES)))
        return false;
    *link_at(table, probe(table, link)) = (struct link){link, object};
    table->count++;
    return true;
}

void links_remove(enum brink_impl_link_kind kind, uintptr_t link)
{
    remove_at(&tables[kind], probe(&tables[kind], link));
}

struct object *links_untyped_at(uintptr_t address)
{
    if (!arena_holds(address) || block_of(address)->kind < BLOCK_FIXED)
        return NULL;
    struct object *object = old_referent(address);
    return object != NULL && header_has(old_header(object), HEADER_UNTYPED) ? object : NULL;
}

static bool is_outside_heap(uintptr_t address)
{
    return !arena_spans(address) || block_of(address)->kind == BLOCK_FOREIGN;
}

/* The program may have freed the object, and the memory may have found another use. */
static bool is_dead(const struct tracer *tracer, uintptr_t address)
{
    struct object *object = links_untyped_at(address);
    return object != NULL ? address_if_reached(tracer, object) == NULL : !is_outside_heap(address);
}

/* The object that a link lies in may be dead and yet be revived, so it is written to even then. */
static bool clear_if_dead(const struct tracer *tracer, struct link link)
{
    if (!is_dead(tracer, link.object))
        return false;
    if (is_outside_heap(link.address) || links_untyped_at(link.address) != NULL)
        *(void **)link.address = NULL;
    return true;
}

static bool lies_in_dead(const struct tracer *tracer, struct link link)
{
    return is_dead(tracer, link.address);
}

/* A removal may move another link into the place, which is therefore tested again. */
static void remove_each(struct table *table, bool (*goes)(const struct tracer *, struct link),
                        const struct tracer *tracer)
{
    for (size_t i = 0; tracer->mode != TRACE_YOUNG && i < table->places; i++)
        while (link_at(table, i)->address != 0 && goes(tracer, *link_at(table, i)))
            remove_at(table, i);
}

void links_clear_short(const struct tracer *tracer)
{
    remove_each(&tables[BRINK_IMPL_SHORT_LINK], clear_if_dead, tracer);
}

void links_end_collection(const struct tracer *tracer)
{
    remove_each(&tables[BRINK_IMPL_LONG_LINK], clear_if_dead, tracer);
    for (struct table *table = tables; table < tables + COUNT_OF(tables); table++) {
        remove_each(table, lies_in_dead, tracer);
        if (table->count == 0 && tracer->mode != TRACE_YOUNG) {
            buffer_free(&table->memory);
            table->places = 0;
        }
    }
}
