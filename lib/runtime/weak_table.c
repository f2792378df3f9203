/*
 * Weak tables. Each entry is an ephemeron whose key is the weak one of the entry's two sides, so
 * the collector needs to know nothing of tables, and never hashes or compares.
 *
 * Entries are appended to an array, and found through an index that holds no pointers. Most die
 * young, and this way collecting them and dropping them both go through memory in order. When the
 * array is full the dead are squeezed out, and the index is rebuilt from saved hashes.
 *
 * Any allocation may run the program's code, which may use the table or leave by longjmp. So the
 * table is whole at each one, and `changes` tells afterwards whether what was learned still holds.
 */
#include "heap/bits.h"
#include "observe/stats.h"
#include "runtime/weak_objects.h"
#include "trap/report.h"

#include <string.h>

#define MIN_CAPACITY ((size_t)8)
#define MAX_CAPACITY ((size_t)1 << 30)

/* `index` has twice as many buckets as the capacity, and is probed linearly. The low bits of a hash
 * choose the first bucket. A bucket is 0, or has an entry's position plus one in those bits and the
 * rest of its hash above them. After the buckets come the entries' hashes. */
struct store {
    struct weak **entries; /* NULL where one has been removed */
    uint32_t *index;
    size_t capacity; /* a power of two */
};

struct brink_weak_table {
    struct store store;
    size_t used; /* positions, by the living and the dead */
    uint64_t changes;
    uint64_t majors; /* how many major collections there had been when the living were counted */
    brink_hash_fn hash;
    brink_equal_fn equal;
    enum brink_weakness weakness;
};

static const struct brink_impl_field table_fields[] = {
    {.name = "entries", .offset = offsetof(brink_weak_table, store.entries), .count = 1},
    {.name = "index", .offset = offsetof(brink_weak_table, store.index), .count = 1},
    {0}};

static struct brink_impl_type table_declaration = {.name = "brink_weak_table",
                                                   .size = sizeof(brink_weak_table),
                                                   .alignment = WORD_BYTES,
                                                   .fields = table_fields};

/* Both are NULL if there is no entry. */
struct pair {
    void *key;
    void *value;
};

/* The outcome of a search, which holds until the table changes. */
struct place {
    struct pair found;
    size_t position; /* of the entry, or of a dead one that can make way for it, or else `used` */
    size_t bucket;   /* in that last case, the empty one at which the search ended */
};

/* A loop may keep only addresses that are outside its arrays (see brink/loops.h), so the arrays are
 * held in place from store_hold to store_release. The loads are volatile, or the compiler could
 * read the table again for the release, and hold nothing meanwhile. */
ALWAYS_INLINE struct store store_hold(const brink_weak_table *table)
{
    const volatile struct store *store = &table->store;
    return (struct store){store->entries, store->index, store->capacity};
}

ALWAYS_INLINE void store_release(struct store store)
{
    BRINK_KEEP_ALIVE(store.entries);
    BRINK_KEEP_ALIVE(store.index);
}

static uint32_t bucket_mask(struct store store)
{
    return (uint32_t)(2 * store.capacity - 1);
}

static uint32_t *saved_hashes(struct store store)
{
    return store.index + 2 * store.capacity;
}

static uint32_t bucket_for(struct store store, uint32_t hash, size_t position)
{
    return (hash & ~bucket_mask(store)) | (uint32_t)(position + 1);
}

/* An entry whose key is its own value has no second side, which makes it cheaper to collect. */
ALWAYS_INLINE struct weak *entry_new(const brink_weak_table *table, const void *key,
                                     const void *value, unsigned flags)
{
    if (key == value)
        return weak_new(key, NULL, flags);
    return table->weakness == BRINK_WEAK_KEYS ? weak_new(key, value, flags)
                                              : weak_new(value, key, flags);
}

ALWAYS_INLINE struct pair entry_read(const brink_weak_table *table, struct weak *entry)
{
    if (entry == NULL)
        return (struct pair){NULL, NULL};
    const struct weak seen = weak_read(entry);
    void *weak = (void *)seen.key.word;
    void *other = seen.value.word != 0 ? (void *)seen.value.word : weak;
    return table->weakness == BRINK_WEAK_KEYS ? (struct pair){weak, other}
                                              : (struct pair){other, weak};
}

static bool entry_is_alive(const struct weak *entry)
{
    return entry != NULL && !weak_is_cleared(entry);
}

static void check_table(const brink_weak_table *table)
{
    if (table == NULL)
        fatal("a weak table is NULL");
}

/* The mixing makes up for a hash function whose low bits are poor. */
ALWAYS_INLINE uint32_t hash_of(const brink_weak_table *table, const void *probe)
{
    check_table(table);
    return (uint32_t)bits_mix(table->hash(probe));
}

ALWAYS_INLINE bool is_equal(const brink_weak_table *table, const void *key, const void *probe)
{
    if (table->equal == NULL)
        return key == probe;
    const uint64_t changes = table->changes;
    const bool equal = table->equal(key, probe);
    if (table->changes != changes)
        fatal("a weak table was changed during a look-up, by its equality function or by another "
              "thread");
    return equal;
}

/* A key that keeps dying and coming back takes its old position again. Otherwise each of its lives
 * would lengthen the search for the next. */
ALWAYS_INLINE struct place search(const brink_weak_table *table, uint32_t hash, const void *probe)
{
    const struct store store = store_hold(table);
    const uint32_t mask = bucket_mask(store);
    struct place place = {.position = table->used, .bucket = hash & mask};
    for (; store.index[place.bucket] != 0; place.bucket = (place.bucket + 1) & mask) {
        if ((store.index[place.bucket] ^ hash) > mask)
            continue;
        const size_t position = (store.index[place.bucket] & mask) - 1;
        const struct pair pair = entry_read(table, store.entries[position]);
        if (pair.key != NULL && !is_equal(table, pair.key, probe))
            continue;
        place.position = position;
        place.found = pair;
        if (pair.key != NULL)
            break;
    }
    store_release(store);
    return place;
}

size_t brink_weak_table_count(const brink_weak_table *table)
{
    check_table(table);
    const struct store store = store_hold(table);
    size_t count = 0;
    for (size_t i = 0; i < table->used; i++)
        count += entry_is_alive(store.entries[i]);
    store_release(store);
    return count;
}

/* Its capacity is 0 if there is no room, which needs BRINK_IMPL_TRY in `flags`. */
static struct store store_new(size_t capacity, unsigned flags)
{
    /* A bucket has too few bits for more, so ask for a size that no allocation meets. */
    const size_t pointers = capacity <= MAX_CAPACITY ? capacity : SIZE_MAX;
    flags |= BRINK_IMPL_ARRAY;
    struct store store = {brink_impl_new(&brink_impl_type_brink_pointer, pointers, flags, NULL),
                          NULL, 0};
    if (store.entries != NULL)
        store.index = brink_impl_new(&brink_impl_type_brink_bytes, 3 * capacity * sizeof(uint32_t),
                                     flags, NULL);
    store.capacity = store.index != NULL ? capacity : 0;
    return store;
}

static void index_entries(struct store store, size_t count)
{
    const uint32_t mask = bucket_mask(store);
    memset(store.index, 0, 2 * store.capacity * sizeof(uint32_t));
    for (size_t position = 0; position < count; position++) {
        const uint32_t hash = saved_hashes(store)[position];
        size_t bucket = hash & mask;
        while (store.index[bucket] != 0)
            bucket = (bucket + 1) & mask;
        store.index[bucket] = bucket_for(store, hash, position);
    }
}

/* Moves the living to the front of `to`, which may be the table's own store. It does not allocate.
 */
static void rebuild(brink_weak_table *table, struct store to)
{
    const struct store from = store_hold(table);
    size_t count = 0;
    for (size_t i = 0; i < table->used; i++) {
        struct weak *entry = from.entries[i];
        brink_impl_store_whole((uintptr_t)&from.entries[i], 0);
        if (entry_is_alive(entry)) {
            BRINK_SET(to.entries[count], entry);
            saved_hashes(to)[count++] = saved_hashes(from)[i];
        }
    }
    index_entries(to, count);
    BRINK_SET(table->store, to);
    table->used = count;
    table->changes++;
    store_release(from);
    store_release(to);
}

/* A rebuild leaves at least a third of the room free, so additions pay for the next one. The table
 * shrinks only to a quarter or less, so that it does not go to and fro. */
static size_t capacity_for(size_t living, size_t present)
{
    size_t capacity = MIN_CAPACITY;
    while (capacity < living + living / 2)
        capacity *= 2;
    return capacity == present / 2 ? present : capacity;
}

static uint64_t majors_so_far(void)
{
    return __atomic_load_n(&stats.major_collections, __ATOMIC_RELAXED);
}

/* Drops the dead and fits the store to the living. It grows only when `must_have_room`. Shrinking
 * is optional, so that never calls the out-of-memory handler. */
static NOINLINE void tidy(brink_weak_table *table, bool must_have_room, unsigned flags)
{
    KEEP_ERRNO;
    const uint64_t changes = table->changes;
    const size_t present = table->store.capacity;
    const size_t living = brink_weak_table_count(table);
    const size_t wanted = capacity_for(living, present);
    struct store fresh = {NULL, NULL, 0};
    if (wanted < present || (wanted > present && must_have_room))
        fresh = store_new(wanted, wanted < present ? BRINK_IMPL_TRY : flags);
    table->majors = majors_so_far();
    if (table->changes != changes)
        return;
    if (fresh.capacity != 0)
        rebuild(table, fresh);
    else if (must_have_room || living < table->used / 2)
        rebuild(table, store_hold(table));
}

ALWAYS_INLINE void install(brink_weak_table *table, struct place place, uint32_t hash,
                           struct weak *entry)
{
    const struct store store = store_hold(table);
    BRINK_SET(store.entries[place.position], entry);
    saved_hashes(store)[place.position] = hash;
    if (place.position == table->used)
        store.index[place.bucket] = bucket_for(store, hash, table->used++);
    table->changes++;
    store_release(store);
}

/* An entry that is on its way in. */
struct addition {
    const void *probe;
    uint32_t hash;
    struct place place;
    uint64_t changes; /* of the table, when the place was found */
    bool replaces;    /* an entry that is there already */
};

ALWAYS_INLINE void find_place(const brink_weak_table *table, struct addition *addition)
{
    addition->place = search(table, addition->hash, addition->probe);
    addition->changes = table->changes;
}

/* Tidies if the place is past the end. It also does so once after each major collection, which may
 * have emptied the table, and has cost more than counting the entries will. False, with errno set,
 * if the table has to grow and cannot. */
ALWAYS_INLINE bool make_room(brink_weak_table *table, struct place place, unsigned flags)
{
    const bool is_past_end = place.position == table->store.capacity;
    if (LIKELY(!is_past_end && table->majors == majors_so_far()))
        return true;
    tidy(table, is_past_end, flags);
    if (!is_past_end || table->used < table->store.capacity || !(flags & BRINK_IMPL_TRY))
        return true;
    errno = ENOMEM;
    return false;
}

/* Returns the key that the table then has, or NULL without memory. */
ALWAYS_INLINE void *add(brink_weak_table *table, struct addition *addition, const void *key,
                        const void *value, unsigned flags)
{
    struct weak *entry = entry_new(table, key, value, flags);
    if (entry == NULL)
        return NULL;
    do {
        if (UNLIKELY(table->changes != addition->changes))
            find_place(table, addition);
        if (addition->place.found.key != NULL && !addition->replaces)
            return addition->place.found.key;
        if (!make_room(table, addition->place, flags))
            return NULL;
    } while (UNLIKELY(table->changes != addition->changes));
    install(table, addition->place, addition->hash, entry);
    return (void *)key;
}

ALWAYS_INLINE void *intern(brink_weak_table *table, const void *probe, brink_make_fn make,
                           unsigned flags)
{
    struct addition addition = {.probe = probe, .hash = hash_of(table, probe)};
    find_place(table, &addition);
    if (addition.place.found.key != NULL)
        return addition.place.found.key;
    const void *key = make != NULL ? make(probe) : probe;
    return key != NULL ? add(table, &addition, key, key, flags) : NULL;
}

void *brink_weak_table_intern(brink_weak_table *table, const void *probe, brink_make_fn make)
{
    return intern(table, probe, make, 0);
}

void *brink_try_weak_table_intern(brink_weak_table *table, const void *probe, brink_make_fn make)
{
    return intern(table, probe, make, BRINK_IMPL_TRY);
}

static int put(brink_weak_table *table, const void *key, const void *value, unsigned flags)
{
    if (key == NULL || value == NULL)
        fatal("brink_weak_table_put was given NULL for a key or a value");
    struct addition addition = {.probe = key, .hash = hash_of(table, key), .replaces = true};
    find_place(table, &addition);
    return add(table, &addition, key, value, flags) != NULL ? 0 : -1;
}

void brink_weak_table_put(brink_weak_table *table, const void *key, const void *value)
{
    put(table, key, value, 0);
}

int brink_try_weak_table_put(brink_weak_table *table, const void *key, const void *value)
{
    return put(table, key, value, BRINK_IMPL_TRY);
}

void *brink_weak_table_get(const brink_weak_table *table, const void *probe)
{
    return search(table, hash_of(table, probe), probe).found.value;
}

void *brink_weak_table_remove(brink_weak_table *table, const void *probe)
{
    const struct place place = search(table, hash_of(table, probe), probe);
    if (place.found.key != NULL) {
        BRINK_SET(table->store.entries[place.position], NULL);
        table->changes++;
    }
    return place.found.value;
}

bool brink_weak_table_next(const brink_weak_table *table, struct brink_weak_cursor *cursor)
{
    check_table(table);
    const struct store store = store_hold(table);
    struct pair pair = {NULL, NULL};
    while (pair.key == NULL && cursor->position < table->used)
        pair = entry_read(table, store.entries[cursor->position++]);
    store_release(store);
    BRINK_SET(cursor->key, pair.key);
    BRINK_SET(cursor->value, pair.value);
    return pair.key != NULL;
}

static brink_weak_table *table_new(enum brink_weakness weakness, brink_hash_fn hash,
                                   brink_equal_fn equal, unsigned flags)
{
    if (weakness != BRINK_WEAK_KEYS && weakness != BRINK_WEAK_VALUES)
        fatal("a weak table takes BRINK_WEAK_KEYS or BRINK_WEAK_VALUES, not %d", (int)weakness);
    if (hash == NULL && equal != NULL)
        fatal("a weak table that has an equality function needs a hash function too");
    const struct store store = store_new(MIN_CAPACITY, flags);
    brink_weak_table *table =
        store.capacity != 0 ? brink_impl_new(&table_declaration, 1, flags, NULL) : NULL;
    if (table == NULL)
        return NULL;
    BRINK_SET(table->store, store);
    table->hash = hash != NULL ? hash : brink_hash;
    table->equal = equal;
    table->weakness = weakness;
    return table;
}

brink_weak_table *brink_weak_table_new(enum brink_weakness weakness, brink_hash_fn hash,
                                       brink_equal_fn equal)
{
    return table_new(weakness, hash, equal, 0);
}

brink_weak_table *brink_try_weak_table_new(enum brink_weakness weakness, brink_hash_fn hash,
                                           brink_equal_fn equal)
{
    return table_new(weakness, hash, equal, BRINK_IMPL_TRY);
}
