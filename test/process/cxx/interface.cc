/* brink.h compiles and works as C++. */
#include "cxx.h"

#include <cstring>

struct branch {
    struct {
        trail *first;
    } nested;
    branch *children[2];
    const char *name;
};
BRINK_TYPE(branch, nested.first, children, name);

struct record {
    size_t count;
    __extension__ trail *items[];
};
BRINK_TYPE(record, items);

using value = uint64_t;
BRINK_TAGGED(value, 1, 0);

struct cell {
    value content;
};
BRINK_TAGGED_TYPE(cell, value, content);

static branch *tree;
BRINK_ROOT(tree);
static record *flexible;
BRINK_ROOT(flexible);
static cell *cells;
BRINK_ROOT(cells);

static NOINLINE void build()
{
    tree = BRINK_NEW(branch);
    flexible = BRINK_NEW_FLEX(record, items, 3);
    cells = BRINK_NEW_ARRAY(cell, 2);
    collect_and_overwrite();
    branch *expected = nullptr;
    BRINK_SET(tree->nested.first, trail_new());
    BRINK_SET(tree->name, brink_strdup("root"));
    BRINK_SET_ATOMIC(tree->children[0], BRINK_TRY_NEW(branch));
    CHECK(BRINK_COMPARE_AND_SWAP(tree->children[1], &expected, BRINK_NEW_OLD(branch)));
    BRINK_SET(*tree->children[0], *tree);
    BRINK_SET(flexible->items[2], trail_new());
    BRINK_SET(cells[0].content, reinterpret_cast<value>(trail_new()));
    BRINK_SET(cells[1].content, value{43});
}

static void every_macro()
{
    build();
    churn();
    check_traps_fired();
    trail_check_moved(tree->children[0]->nested.first);
    trail_check_moved(flexible->items[2]);
    trail_check_moved(reinterpret_cast<trail *>(cells[0].content));
    CHECK(std::strcmp(tree->name, "root") == 0 && cells[1].content == 43);
    CHECK(tree->children[1]->name == nullptr);
}

struct twin {
    cell halves[2];
};
BRINK_TYPE(twin, BRINK_EMBEDDED(halves, cell));
BRINK_TAGGED(uintptr_t, 1, 0);

static twin *twins;
BRINK_ROOT(twins);
static uintptr_t *words;
BRINK_ROOT(words);

static NOINLINE void build_twins()
{
    twins = BRINK_RESIZE(twin, nullptr, 2);
    words = BRINK_NEW_ARRAY(uintptr_t, 2);
    BRINK_SET(words[1], reinterpret_cast<uintptr_t>(trail_new()));
    const cell odd = {1};
    const twin stored = BRINK_SET(twins[1], twin{{odd, {reinterpret_cast<value>(trail_new())}}});
    CHECK(stored.halves[1].content == twins[1].halves[1].content);
}

static void embedded_and_arithmetic()
{
    build_twins();
    churn();
    trail_check_moved(reinterpret_cast<trail *>(twins[1].halves[1].content));
    trail_check_moved(reinterpret_cast<trail *>(words[1]));
    CHECK(brink_size(BRINK_NEW_ARRAY(unsigned short, 12)) == 24);
    CHECK(brink_size(BRINK_NEW_ARRAY(bool, 16)) == 16);
}

static const trail *const from_initialiser = trail_new();

static void static_initialiser()
{
    collect_and_overwrite();
    trail_check_moved(from_initialiser);
}

int main()
{
    tap_case("types, roots, allocations and stores", nullptr, every_macro);
    tap_case("embedded structs, and arrays of arithmetic types", nullptr, embedded_and_arithmetic);
    tap_case("a static initialiser can allocate", nullptr, static_initialiser);
    return tap_done();
}
