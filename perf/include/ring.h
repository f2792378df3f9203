/* A window of 1 KiB messages, in which each new one replaces the oldest. */
#ifndef PERF_RING_H
#define PERF_RING_H

#include "ledger.h"

enum { RING_WINDOW = 200000, RING_LAPS = 10, RING_MESSAGE_BYTES = 1024 };

static inline uint64_t ring_push(char **slot, size_t number, uint64_t answer)
{
    char *const message = new_text(RING_MESSAGE_BYTES - 1, number);
    char *const oldest = *slot;
    if (oldest != NULL) {
        answer = mix(answer, (uint8_t)oldest[5]);
        ledger_drop(oldest, RING_MESSAGE_BYTES);
    }
    SET(*slot, message);
    return answer;
}

#endif
