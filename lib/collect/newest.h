/* An interrupted thread's newest object may not be zeroed yet. */
#ifndef COLLECT_NEWEST_H
#define COLLECT_NEWEST_H

/* Makes each such object fit to trace, where it can. The rest stay `unfinished`, and are scanned as
 * ambiguous words. The threads must be prepared. */
void newest_objects_clean(void);

#endif
