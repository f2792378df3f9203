/* Marking falls back on pointer reversal when its stack is full, and puts every pointer back. */
#include "trace/reversal.h"
#include "tap.h"
#include "trace/tracer.h"

enum { LENGTH = 8 * TRACER_STACK_SLOTS, LEAVES = 3 };

typedef uintptr_t value;
BRINK_TAGGED(value, 1, 0);

/* Whichever field is traced first, the others wait on the stack while the chain is followed. */
typedef struct rung {
    struct rung *before;
    value next;
    struct rung **after;
    value number;
    size_t id;
} rung;
BRINK_TAGGED_TYPE(rung, value, before, next, after, number);

#define TAG ((value)0xabc << 48 | 6)

static rung *ladder;
BRINK_ROOT(ladder);
static size_t reversals;

void reverse(struct tracer *tracer, struct slot *root) __asm__("__real_reversal_mark");
void count_and_reverse(struct tracer *tracer, struct slot *root) __asm__("__wrap_reversal_mark");

__attribute__((used)) void count_and_reverse(struct tracer *tracer, struct slot *root)
{
    reversals++;
    reverse(tracer, root);
}

static rung *rung_new(size_t id)
{
    rung *made = BRINK_NEW(rung);
    made->id = id;
    made->number = 2 * id + 1;
    return made;
}

/* Each rung's array has a leaf, a pointer back to the rung, and a pointer out of the heap. */
static NOINLINE void build(void)
{
    static rung outside;
    for (size_t id = 1; id <= LENGTH; id++) {
        rung *top = rung_new(id);
        top->before = rung_new(id + LENGTH);
        top->next = (value)ladder | TAG;
        top->after = brink_new_pointers(id % 5000 == 0 ? 1000 : LEAVES);
        BRINK_SET(top->after[0], rung_new(id + 2 * (size_t)LENGTH));
        BRINK_SET(top->after[1], top);
        BRINK_SET(top->after[2], &outside);
        ladder = top;
    }
}

static NOINLINE void check_ladder(void)
{
    const rung *at = ladder;
    for (size_t id = LENGTH; id != 0; id--) {
        CHECK(at->id == id && at->number == 2 * id + 1 && (at->next & ~ADDRESS_MASK) == TAG);
        CHECK(at->before->id == id + LENGTH && at->after[0]->id == id + 2 * (size_t)LENGTH);
        CHECK(at->after[1] == at && at->after[2]->id == 0);
        at = (const rung *)(at->next & ADDRESS_MASK);
    }
    CHECK(at == NULL);
}

static void collect_ladder(void)
{
    build();
    brink_collect_young();
    reversals = 0;
    for (int round = 0; round < 2; round++) {
        brink_collect();
        check_ladder();
    }
}

static void compaction_reverses(void)
{
    collect_ladder();
    CHECK(reversals >= 2);
}

static void copying_does_not(void)
{
    collect_ladder();
    CHECK(reversals == 0);
}

int main(void)
{
    tap_case("a compaction reverses pointers, and restores them with their tags",
             "major=compact,nursery=8M,verify=1", compaction_reverses);
    tap_case("a copying collection gets by without", "major=copy", copying_does_not);
    return tap_done();
}
