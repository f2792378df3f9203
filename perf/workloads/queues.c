/* queues [SCALE]: jobs with payloads of many sizes wait in queues of very different lengths, so
 * some die young and others after a long time. Serving one now and then needs a temporary buffer.
 */
#include "ledger.h"

enum { JOBS = 4000000, QUEUES = 6, LONGEST = 160000, BUFFER_EVERY = 256, SMALLEST_BUFFER = 8192 };

typedef struct job {
    struct job *next;
    char *payload;
    size_t length;
} job;
TYPE(job, next, payload);

typedef struct queue {
    job *first, *last;
    size_t length, capacity;
} queue;
TYPE(queue, first, last);

static uint64_t random_state = 1;

static void push(queue *into, size_t length)
{
    char *const payload = new_text(length, length);
    job *const made = NEW_COUNTED(job);
    *made = (job){NULL, payload, length};
    if (into->length++ == 0)
        SET(into->first, made);
    else
        SET(into->last->next, made);
    SET(into->last, made);
}

static uint64_t serve(queue *from, bool needs_buffer)
{
    job *const dead = from->first;
    uint64_t result = (uint8_t)dead->payload[dead->length / 2];
    if (needs_buffer) {
        const size_t bytes =
            SMALLEST_BUFFER + random_below(&random_state, 7 * (size_t)SMALLEST_BUFFER);
        char *const buffer = new_text(bytes - 1, result);
        result += strlen(buffer);
        ledger_drop(buffer, bytes);
    }
    SET(from->first, dead->next);
    SET(dead->next, NULL);
    from->length--;
    ledger_drop(dead->payload, dead->length + 1);
    ledger_drop(dead, sizeof *dead);
    return result;
}

int main(int argc, char **argv)
{
    const double scale = workload_begin(argc, argv);
    queue **const all = new_pointers(QUEUES);
    for (size_t i = 0; i < QUEUES; i++) {
        queue *const made = NEW_COUNTED(queue);
        *made = (queue){NULL, NULL, 0, scaled(LONGEST >> 2 * i, scale)};
        SET(all[i], made);
    }
    uint64_t answer = 0;
    for (size_t left = scaled(JOBS, scale); left != 0; left--) {
        queue *const chosen = all[random_below(&random_state, QUEUES)];
        push(chosen, 1 + random_below(&random_state, (size_t)32 << random_below(&random_state, 6)));
        if (chosen->length > chosen->capacity)
            answer = mix(answer, serve(chosen, left % BUFFER_EVERY == 0));
    }
    return workload_end(answer, ledger_peak());
}
