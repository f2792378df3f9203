/* The heap profile's two forms: a table for people, and a file for pretenure=FILE. */
#ifndef OBSERVE_PROFILE_OUTPUT_H
#define OBSERVE_PROFILE_OUTPUT_H

/* Needs the world's lock. */
void profile_write(const char *path);

#endif
