/* verify=1 also looks in the globals of libraries that do not use Brink. A pointer that strtok or
 * setvbuf has kept there is no root, and goes stale when its object moves. */
#ifndef CHECK_FOREIGN_GLOBALS_H
#define CHECK_FOREIGN_GLOBALS_H

/* Lists the modules that are loaded now. It asks the loader, so the caller must not hold the
 * world's lock. */
void foreign_globals_list(void);

/* Straight after the young pins have been found. It warns once for each library. */
void foreign_globals_check(void);

#endif
