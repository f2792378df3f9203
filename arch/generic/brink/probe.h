/* A processor without a folder has no probe: every file compiles as with -DBRINK_CHECKED. */
#ifndef BRINK_PROBE_H
#define BRINK_PROBE_H
#endif
