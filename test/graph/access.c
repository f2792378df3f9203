#include "access.h"

#include "attempt.h"
#include "choice.h"
#include "tally.h"

#include <inttypes.h>

#define NAMED "%s %" PRIu64
#define NAME_OF(shadow) (shadow)->kind->name, (shadow)->id

static uintptr_t foreign_addresses[8];

void offer_foreign_address(const void *address)
{
    __atomic_store_n(&CHOOSE_FROM(foreign_addresses), (uintptr_t)address, __ATOMIC_RELAXED);
}

static bool has_stamp(const struct shadow *shadow)
{
    return shadow->kind->head[0] == ROLE_STAMP;
}

static bool is_weak(const struct shadow *shadow)
{
    return shadow->kind->head[0] == ROLE_WEAK_KEY;
}

struct ref adopt(void *object, const struct kind *kind, size_t elements, bool is_fixed)
{
    const struct ref ref = {object, shadow_new(kind, elements)};
    ref.shadow->last_address = (uintptr_t)object;
    ref.shadow->is_fixed = is_fixed;
    return ref;
}

static struct shadow *indirection_target(const struct shadow *shadow)
{
    return shadow_is(shadow, KIND_THUNK)
               ? __atomic_load_n(&shadow->values[THUNK_TARGET].target, __ATOMIC_ACQUIRE)
               : NULL;
}

struct ref identify(struct value *expected, uint64_t found)
{
    word *object = (word *)(found - expected->bits);
    struct shadow *shadow = expected->target;
    while (shadow_is(shadow, KIND_THUNK) && object[0] != shadow->values[0].bits) {
        REQUIRE(indirection_target(shadow) != NULL, NAMED " is not at %p", NAME_OF(shadow),
                (void *)object);
        shadow = indirection_target(shadow);
        tally(TALLY_SHORT_CIRCUITS);
    }
    __atomic_store_n(&expected->target, shadow, __ATOMIC_RELEASE);
    return (struct ref){object, shadow};
}

void inspect(struct ref ref)
{
    struct shadow *shadow = ref.shadow;
    const uintptr_t address = (uintptr_t)ref.object;
    REQUIRE(address % shadow->kind->alignment == 0, NAMED " is misaligned at %p", NAME_OF(shadow),
            (void *)ref.object);
    REQUIRE(!has_stamp(shadow) || ref.object[0] == shadow->values[0].bits,
            NAMED " is not at %p, which holds %#" PRIx64, NAME_OF(shadow), (void *)ref.object,
            ref.object[0]);
    const size_t words = brink_size(ref.object) / sizeof(word);
    REQUIRE(is_weak(shadow) || words == shadow->words + (shadow->words == 0) ||
                (kind_is_untyped(shadow->kind) && words > shadow->words),
            NAMED " at %p has %zu words, not %zu", NAME_OF(shadow), (void *)ref.object, words,
            shadow->words);
    if (__atomic_exchange_n(&shadow->last_address, address, __ATOMIC_RELAXED) != address) {
        REQUIRE(!shadow->is_fixed, NAMED " is fixed, and has moved", NAME_OF(shadow));
        tally(TALLY_MOVES);
    }
}

/* Needs the lock. The key is NULL once it has been cleared; while it is held, it cannot be. */
static void *read_weak_key(struct ref weak)
{
    struct value *values = weak.shadow->values;
    const bool has_value = shadow_is(weak.shadow, KIND_EPHEMERON);
    void *key = has_value ? brink_ephemeron_key((brink_ephemeron *)weak.object)
                          : brink_weak_get((brink_weak *)weak.object);
    if (key == NULL && values[WEAK_KEY].target != NULL) {
        shadow_take_for_dead(values[WEAK_KEY].target, weak.shadow->born);
        tally(TALLY_CLEARINGS);
        for (size_t i = 0; i < weak.shadow->words; i++)
            values[i] = (struct value){NULL, 0};
    }
    return key;
}

/* Needs the lock. */
static uint64_t read_word(struct ref holder, size_t index)
{
    if (!is_weak(holder.shadow))
        return holder.object[index];
    const void *key = read_weak_key(holder);
    const void *found =
        index == WEAK_KEY ? key : brink_ephemeron_value((brink_ephemeron *)holder.object);
    BRINK_KEEP_ALIVE(key);
    return (uintptr_t)found;
}

struct ref load_from_dead(struct ref holder, size_t index)
{
    struct value *expected = &holder.shadow->values[index];
    shadow_lock(holder.shadow);
    const uint64_t found = read_word(holder, index);
    REQUIRE((found == expected->bits) == (expected->target == NULL),
            "word %zu of " NAMED " at %p is %#" PRIx64 ", not %s%#" PRIx64, index,
            NAME_OF(holder.shadow), (void *)holder.object, found,
            expected->target != NULL ? "an object plus " : "", expected->bits);
    /* A thunk keeps its first target in the model. Other slots may have been short-circuited past
     * it to that one, though it has since come to skip that one itself. */
    struct value copy = *expected;
    const bool is_link = shadow_role(holder.shadow, index) == ROLE_INDIRECTION;
    const struct ref ref =
        copy.target != NULL ? identify(is_link ? &copy : expected, found) : NO_REF;
    shadow_unlock(holder.shadow);
    if (ref.shadow != NULL)
        inspect(ref);
    return ref;
}

struct ref load(struct ref holder, size_t index)
{
    const struct ref ref = load_from_dead(holder, index);
    if (ref.shadow != NULL)
        shadow_require_alive(ref.shadow);
    return ref;
}

struct ref settle(struct ref ref)
{
    while (ref.shadow != NULL && indirection_target(ref.shadow) != NULL)
        ref = load(ref, THUNK_TARGET);
    return ref;
}

bool can_point(const struct shadow *shadow, size_t index)
{
    const enum role role = shadow_role(shadow, index);
    return role != ROLE_STAMP && role != ROLE_DATA && role != ROLE_UNION_TAG;
}

/* How far into its target a declared word points, in whole words. */
static uint64_t declared_offset(const struct shadow *target)
{
    const bool never_moves = target->is_fixed || target->words * sizeof(word) > BRINK_IMPL_MAX_CELL;
    if (!never_moves || one_in(2))
        return 0;
    tally(TALLY_INTERIORS);
    return (one_in(3) ? target->words : choose_below(target->words + 1)) * sizeof(word);
}

static uint64_t maybe_unaligned(uint64_t offset)
{
    return offset != 0 && one_in(4) ? offset - random_bits() % sizeof(word) : offset;
}

static uint64_t pointer_bits(enum role role, const struct shadow *target)
{
    const size_t bytes = target->words * sizeof(word);
    switch (role) {
    case ROLE_POINTER:
    case ROLE_UNION:
        return maybe_unaligned(declared_offset(target));
    case ROLE_LOW_TAGGED:
        return declared_offset(target) | random_bits() % 8 | 1;
    case ROLE_NAN_BOXED:
        return declared_offset(target) | NAN_BOX | (random_bits() & ((uint64_t)3 << 48 | 7));
    case ROLE_AMBIGUOUS:
        return one_in(4) ? bytes + random_bits() % 2 * (random_bits() % 8)
                         : choose_below(bytes + 1);
    case ROLE_PINNED:
        return bytes == 0 || one_in(2) ? 0 : choose_below(bytes);
    default:
        return 0;
    }
}

static uint64_t immediate_bits(enum role role, const void *lure)
{
    const uint64_t decoy = decoy_bits(lure);
    switch (role) {
    case ROLE_LOW_TAGGED:
        return decoy & ~(uint64_t)1;
    case ROLE_NAN_BOXED:
        return (decoy & NAN_BOX) == NAN_BOX ? decoy >> 1 : decoy;
    case ROLE_POINTER:
        return one_in(4) ? __atomic_load_n(&CHOOSE_FROM(foreign_addresses), __ATOMIC_RELAXED) : 0;
    case ROLE_DATA:
    case ROLE_UNION:
    case ROLE_AMBIGUOUS:
        return decoy;
    default:
        return 0;
    }
}

static void write_word(enum barrier barrier, word *slot, uint64_t bits)
{
    uint64_t expected = 0;
    switch (barrier) {
    case BARRIER_NONE:
        *(volatile word *)slot = bits;
        break;
    case BARRIER_ATOMIC:
        BRINK_SET_ATOMIC(*slot, bits);
        break;
    case BARRIER_SWAP:
        REQUIRE(BRINK_COMPARE_AND_SWAP(*slot, &expected, bits) ||
                    BRINK_COMPARE_AND_SWAP(*slot, &expected, bits),
                "a compare-and-swap that nothing competes with has failed twice");
        break;
    case BARRIER_BULK:
        brink_copy(slot, &bits, sizeof bits);
        break;
    default:
        BRINK_SET(*slot, bits);
    }
}

/* No collection may see the tag and the word disagree. */
static void write_tagged_union(enum barrier barrier, struct ref holder, size_t index, uint64_t bits)
{
    size_t tag_index = index - 1;
    while (shadow_role(holder.shadow, tag_index) != ROLE_UNION_TAG)
        tag_index--;
    const uint64_t flag = (uint64_t)1 << (index - tag_index - 1);
    uint64_t *tag = &holder.shadow->values[tag_index].bits;
    *tag = holder.shadow->values[index].target != NULL ? *tag | flag : *tag & ~flag;
    brink_critical_begin();
    holder.object[tag_index] = *tag;
    write_word(barrier, &holder.object[index], bits);
    brink_critical_end();
}

static void pin(void *address)
{
    brink_pin(address);
}

/* Needs the lock. An indirection stands only for an older object, so that none leads to itself. */
static bool may_store(struct ref holder, size_t index, struct value value, uint64_t bits)
{
    switch (shadow_role(holder.shadow, index)) {
    case ROLE_STAMP:
    case ROLE_UNION_TAG:
    case ROLE_WEAK_KEY:
        return false;
    case ROLE_INDIRECTION:
        return indirection_target(holder.shadow) == NULL && value.target != NULL &&
               value.target->id < holder.shadow->id;
    case ROLE_PINNED:
        return bits == 0 || attempt(pin, (void *)bits);
    default:
        return true;
    }
}

static void write_value(enum barrier barrier, struct ref holder, size_t index, struct value value,
                        uint64_t bits)
{
    const enum role role = shadow_role(holder.shadow, index);
    const void *key = role == ROLE_WEAK_VALUE ? read_weak_key(holder) : NULL;
    if (role != ROLE_WEAK_VALUE || key != NULL) {
        holder.shadow->values[index].bits = value.bits;
        __atomic_store_n(&holder.shadow->values[index].target, value.target, __ATOMIC_RELEASE);
    }
    if (role == ROLE_PINNED)
        brink_unpin((void *)holder.object[index]);
    if (role == ROLE_WEAK_VALUE)
        brink_ephemeron_set_value((brink_ephemeron *)holder.object, (void *)bits);
    else if (role == ROLE_UNION || role == ROLE_INDIRECTION)
        write_tagged_union(barrier, holder, index, bits);
    else
        write_word(barrier, &holder.object[index], bits);
    BRINK_KEEP_ALIVE(key);
}

void store_with(enum barrier barrier, struct ref holder, size_t index, struct ref target)
{
    const enum role role = shadow_role(holder.shadow, index);
    const bool points = target.shadow != NULL && role != ROLE_DATA;
    const void *lure = target.object != NULL ? target.object : holder.object;
    const struct value value =
        points ? (struct value){target.shadow, pointer_bits(role, target.shadow)}
               : (struct value){NULL, immediate_bits(role, lure)};
    const uint64_t bits = value.bits + (points ? (uintptr_t)target.object : 0);
    shadow_lock(holder.shadow);
    if (may_store(holder, index, value, bits))
        write_value(barrier, holder, index, value, bits);
    shadow_unlock(holder.shadow);
}

void store(struct ref holder, size_t index, struct ref target)
{
    const bool needs_barrier = !holder.shadow->is_root && !kind_is_untyped(holder.shadow->kind) &&
                               can_point(holder.shadow, index);
    const enum barrier barrier =
        one_in(4) ? (enum barrier)choose_below(BARRIER_KINDS) : BARRIER_NONE;
    store_with(needs_barrier && barrier == BARRIER_NONE ? BARRIER_SET : barrier, holder, index,
               target);
}
