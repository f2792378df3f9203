/* The fast paths at full speed, on objects that check themselves. Elsewhere a thread spends most of
 * its time in the model, and is seldom stopped half-way through an allocation or a barrier. */
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "steps.h"
#include "tally.h"

typedef struct baton {
    uint64_t number;
    struct baton *twin;
} baton;
BRINK_TYPE(baton, twin);

typedef struct {
    _Alignas(32) baton baton;
} aligned_baton;
BRINK_TYPE(aligned_baton, baton.twin);

static inline baton *new_baton(uint64_t number, uint64_t way)
{
    baton *made = way == 0   ? &BRINK_NEW(aligned_baton)->baton
                  : way == 1 ? BRINK_NEW_ARRAY(baton, 1 + number % 3)
                  : way == 2 ? BRINK_NEW_OLD(baton)
                             : BRINK_NEW(baton);
    REQUIRE(made->number == 0 && made->twin == NULL, "a new struct is not zeroed");
    made->number = number;
    baton *twin = BRINK_NEW(baton);
    *twin = (baton){~number, made};
    if (way == 1)
        BRINK_SET(made->twin, twin);
    else
        made->twin = twin;
    return made;
}

static inline void check_baton(const baton *found, uint64_t number)
{
    REQUIRE(found->number == number && found->twin->number == ~number && found->twin->twin == found,
            "the object at %p was damaged in a sprint", (const void *)found);
}

/* Each lane is checked when its turn comes round again. The longer arrays are born old. */
static void run_lanes(void *unused)
{
    (void)unused;
    const size_t count = 1 + choose_below(one_in(2) ? 40 : 700);
    const size_t laps = 1 + choose_below(1500 / count);
    const uint64_t first = random_bits();
    baton **lanes = one_in(2) ? brink_new_pointers(count) : brink_new_pointers(count + 600);
    for (size_t i = 0; i < count * laps; i++) {
        baton **lane = &lanes[i % count];
        const uint64_t way = random_bits();
        if (way / 128 % 16 == 0)
            steps_maybe();
        baton *made = new_baton(first + i, way % 16);
        if (i >= count)
            check_baton(*lane, first + i - count);
        if (way / 16 % 8 == 0)
            BRINK_SET_ATOMIC(*lane, made);
        else if (way / 16 % 8 == 1)
            brink_copy((void *)lane, (const void *)&made, sizeof made);
        else
            BRINK_SET(*lane, made);
    }
    for (size_t i = count * (laps - 1); i < count * laps; i++)
        check_baton(lanes[i % count], first + i);
}

void sprint(void)
{
    attempt(run_lanes, NULL);
}
