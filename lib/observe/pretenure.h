/* pretenure=FILE: reading a saved profile. All of it needs the world's lock. */
#ifndef OBSERVE_PRETENURE_H
#define OBSERVE_PRETENURE_H

#include "config/options.h"

#define PROFILE_FORMAT_NAME "brink-profile"
enum { PROFILE_FORMAT_VERSION = 1 };

/* Cheng, Harper and Lee's cut-off. */
enum { PRETENURE_PERCENT = 80 };

/* On failure `error` names the line at fault, and nothing has changed. */
bool pretenure_load(const char *path, char error[OPTION_ERROR_BYTES]);

bool pretenure_wants(const char *file, uint32_t line, const char *function, const char *type);

/* Names the sites that were to be pretenured and never came up. */
void pretenure_report_stale(void);

#endif
