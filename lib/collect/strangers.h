/* verify=1 also looks in the globals of libraries that do not use Brink. A pointer that strtok or
 * setvbuf has kept there is no root, and goes stale when its object moves. */
#ifndef COLLECT_STRANGERS_H
#define COLLECT_STRANGERS_H

/* Lists the modules that are loaded now. It asks the loader, so the caller must not hold the
 * world's lock. */
void strangers_list(void);

/* Straight after the young pins have been found. It warns once for each library. */
void strangers_check(void);

#endif
