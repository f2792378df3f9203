/* The sorted list of roots, against a plain count of what starts at each address. */
#include "roots/registry.h"
#include "heap/bits.h"
#include "tap.h"

enum { ADDRESSES = 3000, CHANGES = 60000 };

static struct registry registry;
static size_t counts[ADDRESSES];

static void check_all(void)
{
    size_t seen[ADDRESSES] = {0};
    const struct registered *previous = NULL;
    const struct registered *entry;
    FOR_EACH_REGISTERED (&registry, at, entry) {
        CHECK(registry_before(&registry, at) == previous);
        CHECK(previous == NULL || previous->range.start <= entry->range.start);
        CHECK(entry->detail == ~entry->range.start);
        seen[entry->range.start]++;
        previous = entry;
    }
    for (size_t i = 0; i < ADDRESSES; i++)
        CHECK(seen[i] == counts[i]);
}

static void change(uintptr_t address, bool adds)
{
    if (adds) {
        CHECK(registry_add(&registry, (struct registered){{address, address}, ~address}));
        counts[address]++;
        return;
    }
    const struct position at = registry_find(&registry, address);
    const struct registered *found = registry_at(&registry, at);
    CHECK((found != NULL && found->range.start == address) == (counts[address] != 0));
    if (counts[address] == 0)
        return;
    counts[address]--;
    const struct registered *next = registry_at(&registry, registry_remove(&registry, at));
    CHECK(next == registry_at(&registry, registry_find(&registry, address)));
}

/* It grows, empties, and grows again into the pages that it freed. */
static void follows_the_model(void)
{
    for (size_t round = 0; round < 2; round++) {
        for (uint64_t i = 0; i < CHANGES; i++) {
            change(bits_mix(i) % ADDRESSES, bits_mix(~i) % 3 != 0);
            if (i % 5000 == 0)
                check_all();
        }
        const size_t pages = registry.page_count;
        CHECK(pages > 100 && registry.pages_made <= pages + 10);
        for (uintptr_t address = 0; address < ADDRESSES; address++)
            while (counts[address] != 0)
                change(address, false);
        check_all();
        CHECK(registry.page_count == 0);
    }
}

int main(void)
{
    tap_case("the registry stays sorted and whole", NULL, follows_the_model);
    return tap_done();
}
