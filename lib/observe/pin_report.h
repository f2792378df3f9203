/* What pins cost: a warning when they waste much, and with pin_report=1 the roots to blame. */
#ifndef OBSERVE_PIN_REPORT_H
#define OBSERVE_PIN_REPORT_H

#include "roots/ambiguous.h"

/* The objects that brink_pin holds. `scan` passes on each as a word that is at address 0. */
struct explicit_pins {
    size_t young_count;
    void (*scan)(struct ambiguous_scan *scan);
};

/* After each collection, with the world stopped. Objects that found no room are not to blame on
 * pins. */
void pin_report_note(bool some_found_no_room, struct explicit_pins explicit_pins);

/* Names the roots that the last pause noted, if they are the worst so far. The caller holds the
 * world's lock, is the thread that collected, and is outside any signal handler. The lock is
 * let go of for a while. */
bool pin_report_is_pending(void);
void pin_report_name_roots(void);

void pin_report_print(void);

#endif
