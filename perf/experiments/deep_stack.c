/* deep_stack [SCALE]: a recursion 50,000 frames deep, each holding an object. Short-lived lists
 * are made in every frame on the way down and up, and many more at the bottom. */
#include "list.h"

enum { FRAMES = 50000, CELLS_PER_FRAME = 100, LISTS_AT_BOTTOM = 100000, LIST_LENGTH = 1000 };

NOINLINE static uint64_t descend(size_t frames, size_t lists_at_bottom)
{
    uint64_t sum = 0;
    if (frames == 0) {
        for (size_t i = 0; i < lists_at_bottom; i++)
            sum += list_consume(list_build(LIST_LENGTH, i));
        return sum;
    }
    cell *const held = cons(frames, NULL);
    ESCAPE(held);
    sum += list_consume(list_build(CELLS_PER_FRAME, frames));
    sum += descend(frames - 1, lists_at_bottom);
    sum += list_consume(list_build(CELLS_PER_FRAME, frames));
    return mix(sum, list_consume(held));
}

int main(int argc, char **argv)
{
    const size_t lists = scaled(LISTS_AT_BOTTOM, workload_begin(argc, argv));
    return workload_end(descend(FRAMES, lists), footprint_of(FRAMES + LIST_LENGTH, sizeof(cell)));
}
