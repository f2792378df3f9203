#include "witness.h"

#include "tap.h"

NOINLINE node *witness_new(size_t id)
{
    node *witness = BRINK_NEW(node);
    witness->left = BRINK_NEW(node);
    witness->left->key = (long)id;
    BRINK_KEEP_ALIVE(witness);
    witness_note_address(witness);
    return witness;
}

NOINLINE bool witness_is_whole(const node *witness, size_t id)
{
    return witness != NULL && witness->left != NULL && witness->left->key == (long)id &&
           witness->left->left == NULL;
}

NOINLINE bool witness_has_moved(const node *witness)
{
    return !is_at(witness, (struct hidden){(uintptr_t)witness->key});
}

NOINLINE void witness_note_address(node *witness)
{
    witness->key = (long)hide(witness).complement;
}

NOINLINE void witnesses_fill(node **slots, size_t count)
{
    for (size_t i = 0; i < count; i++)
        BRINK_SET(slots[i], witness_new(i));
}

NOINLINE size_t witnesses_moved(node *const *slots, size_t count)
{
    size_t moved = 0;
    for (size_t i = 0; i < count; i++) {
        CHECK_THAT(witness_is_whole(slots[i], i), "witness %zu of %zu is damaged", i, count);
        moved += witness_has_moved(slots[i]);
    }
    return moved;
}

NOINLINE void force_compaction(void)
{
    const uint64_t before = stats_now().compactions;
    CHECK(brink_inject("force_compact=1") == 0);
    BRINK_KEEP_ALIVE(BRINK_NEW(node));
    CHECK(stats_now().compactions > before);
}

NOINLINE void collect_in_every_way(void)
{
    void (*const ways[])(void) = {brink_collect_young, brink_collect, force_compaction};
    for (size_t i = 0; i < sizeof ways / sizeof ways[0]; i++) {
        clear_stack();
        ways[i]();
        make_garbage(2 * MIB);
    }
}
