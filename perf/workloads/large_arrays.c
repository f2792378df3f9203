/* large_arrays [SCALE]: a pool of arrays from 8 KiB to 4 MiB, replaced at random. Each is filled
 * once and sampled when it dies. Every fourth slot holds pointers, and the others numbers. */
#include "contender.h"

enum { SLOTS = 64, ARRAYS = 8000, MIN_LENGTH = 1024, LENGTH_CLASSES = 9, RUN_LENGTH = 64 };

typedef struct box {
    uint64_t value;
} box;
TYPE(box);

static bool holds_pointers(size_t slot)
{
    return slot % 4 == 0;
}

static uint64_t *new_numbers(size_t length, uint64_t seed)
{
    uint64_t *const numbers = NEW_BYTES(length * sizeof(uint64_t));
    for (size_t i = 0; i < length; i++)
        numbers[i] = seed + i;
    return numbers;
}

/* A sparse table: one element in each run points at a box. */
static box **new_boxes(size_t length, uint64_t seed)
{
    box **const boxes = NEW_POINTERS(length);
    for (size_t i = 0; i < length; i += RUN_LENGTH) {
        box *const element = NEW_ATOMIC(box);
        element->value = seed + i;
        SET(boxes[i], element);
    }
    return boxes;
}

static uint64_t array_consume(void *array, size_t length, bool has_pointers)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < length; i += RUN_LENGTH) {
        if (has_pointers) {
            box *const element = ((box **)array)[i];
            sum += element->value;
            RELEASE(element);
        } else {
            sum += ((const uint64_t *)array)[i];
        }
    }
    RELEASE(array);
    return sum;
}

static struct footprint pool_footprint(const size_t lengths[SLOTS])
{
    struct footprint live = footprint_of(1, SLOTS * sizeof(void *));
    for (size_t slot = 0; slot < SLOTS; slot++) {
        live = footprint_sum(live, footprint_of(lengths[slot] > 0, lengths[slot] * sizeof(void *)));
        if (holds_pointers(slot))
            live = footprint_sum(live, footprint_of(lengths[slot] / RUN_LENGTH, sizeof(box)));
    }
    return live;
}

int main(int argc, char **argv)
{
    const size_t arrays = scaled(ARRAYS, workload_begin(argc, argv));
    void **const pool = NEW_POINTERS(SLOTS);
    size_t lengths[SLOTS] = {0};
    struct footprint peak = {0, 0};
    uint64_t random = 1;
    uint64_t answer = 0;
    for (size_t i = 0; i < arrays; i++) {
        const size_t slot = random_below(&random, SLOTS);
        const size_t least = (size_t)MIN_LENGTH << random_below(&random, LENGTH_CLASSES);
        const size_t length = least + random_below(&random, least / RUN_LENGTH) * RUN_LENGTH;
        answer = mix(answer, array_consume(pool[slot], lengths[slot], holds_pointers(slot)));
        SET(pool[slot], NULL);
        SET(pool[slot],
            holds_pointers(slot) ? (void *)new_boxes(length, i) : (void *)new_numbers(length, i));
        lengths[slot] = length;
        peak = footprint_max(peak, pool_footprint(lengths));
    }
    return workload_end(answer, peak);
}
