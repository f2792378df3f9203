/* timeline=FILE: collections and the heap's size, in the Chrome trace format. All of it needs the
 * world's lock. */
#ifndef OBSERVE_TIMELINE_H
#define OBSERVE_TIMELINE_H

#include "brink.h"

/* False, with errno, if the file cannot be written. */
bool timeline_open(const char *path);
void timeline_note(const char *name, const struct brink_event *event);
void timeline_close(void);

/* The child of a fork leaves the file to its parent. */
void timeline_abandon(void);

#endif
