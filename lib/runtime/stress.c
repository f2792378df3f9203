#include "runtime/stress.h"

#include "policy/schedule.h"

static struct {
    uint64_t round;
    uint64_t count; /* of the allocations in that round */
} stress;

static uint64_t *count(void)
{
    if (stress.round != schedule.rounds)
        stress.count = 0;
    stress.round = schedule.rounds;
    return &stress.count;
}

/* What was allocated before the last collection may no longer be there. */
static uint64_t count_in_run(struct mutator *self)
{
    if ((self->segment == NULL && !self->has_old_run) || self->counted_round != schedule.rounds)
        return 0;
    uint64_t objects = 0;
    for (const uintptr_t end = mutator_run_end(self); self->counted_to < end;) {
        const struct header header = *(const struct header *)self->counted_to;
        objects += header_type_index(header) != 0;
        self->counted_to += larger(header_cell_bytes(header), WORD_BYTES);
    }
    return objects;
}

bool stress_is_due(struct mutator *self, size_t others)
{
    return options.stress != 0 && (*count() += count_in_run(self) + others) >= options.stress;
}

void stress_limit_run(struct mutator *self, size_t bytes)
{
    if (options.stress == 0)
        return;
    self->counted_to = mutator_run_end(self);
    self->counted_round = schedule.rounds;
    const size_t left = smaller(excess(options.stress, *count()), GIB) / world.thread_count;
    mutator_shorten_run(self, larger(bytes, left * brink_impl_cell_bytes(1)));
}
