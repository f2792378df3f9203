#include "symbol.h"

#include <string.h>

typedef struct entry {
    struct entry *next;
    brink_weak *symbol;
    uint64_t hash;
} entry;
BRINK_TYPE(entry, next, symbol);

enum { FEWEST_BUCKETS = 256 };

static entry **buckets;
BRINK_ROOT(buckets);
static size_t bucket_count;
static size_t entry_count; /* those of reclaimed symbols included */

/* A symbol with a global value must outlive the code that mentions it. */
static value defined_symbols = NIL;
BRINK_ROOT_TAGGED(defined_symbols, value);

static uint64_t fnv1a_hash(const char *text, size_t length)
{
    uint64_t hash = 0xcbf29ce484222325U;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)text[i]) * 0x100000001b3U;
    return hash;
}

size_t symbol_count(void)
{
    size_t count = 0;
    for (size_t i = 0; i < bucket_count; i++)
        for (const entry *e = buckets[i]; e != NULL; e = e->next)
            count += brink_weak_get(e->symbol) != NULL;
    return count;
}

static void link_entry(entry *e)
{
    entry **bucket = &buckets[e->hash % bucket_count];
    BRINK_SET(e->next, *bucket);
    BRINK_SET(*bucket, e);
    entry_count++;
}

/* Drops the entries of reclaimed symbols, and fits the table to the rest. The one allocation comes
 * first, so running out of memory leaves the table whole. */
static void rebuild_table(void)
{
    entry **const old_buckets = buckets;
    const size_t old_count = bucket_count;
    const size_t new_count = FEWEST_BUCKETS + 2 * symbol_count();
    buckets = brink_new_pointers(new_count);
    bucket_count = new_count;
    entry_count = 0;
    for (size_t i = 0; i < old_count; i++) {
        for (entry *e = old_buckets[i], *next; e != NULL; e = next) {
            next = e->next;
            if (brink_weak_get(e->symbol) != NULL)
                link_entry(e);
        }
    }
}

static symbol *symbol_new(const char *text, size_t length)
{
    symbol *fresh = BRINK_NEW(symbol);
    fresh->type = TYPE_SYMBOL;
    fresh->name = string_from(text, length);
    return fresh;
}

value intern(const char *text, size_t length)
{
    if (entry_count >= bucket_count)
        rebuild_table();
    const uint64_t hash = fnv1a_hash(text, length);
    for (const entry *e = buckets[hash % bucket_count]; e != NULL; e = e->next) {
        const symbol *known = e->hash == hash ? brink_weak_get(e->symbol) : NULL;
        if (known != NULL && known->name->length == length &&
            memcmp(known->name->text, text, length) == 0)
            return object(known);
    }
    symbol *fresh = symbol_new(text, length);
    entry *e = BRINK_NEW(entry);
    e->symbol = brink_weak_new(fresh);
    e->hash = hash;
    link_entry(e);
    return object(fresh);
}

value symbol_named(const char *name)
{
    return intern(name, strlen(name));
}

value uninterned_symbol(const char *name)
{
    return object(symbol_new(name, strlen(name)));
}

void define_global(value name, value initial)
{
    symbol *variable = object_of(name);
    if (variable->global == UNBOUND)
        defined_symbols = cons(name, defined_symbols);
    BRINK_SET(variable->global, initial);
}
