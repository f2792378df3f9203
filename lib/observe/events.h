/* Everything that hears of a collection: the counters, the log, the timeline and the callback. */
#ifndef OBSERVE_EVENTS_H
#define OBSERVE_EVENTS_H

#include "brink.h"

/* These three need the world's lock. */
void events_note(const struct brink_event *event);
void events_note_forced_completion(void);
void events_set_callback(brink_event_fn callback, void *data);

/* Whether the calling thread has collected since it last ran the callback. */
bool events_are_pending(void);

/* Outside any signal handler, and without the lock. */
void events_deliver(void);

#endif
