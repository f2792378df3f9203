/* System calls that a sandbox has refused. Brink does without those that it can, and names the
 * rest.
 */
#ifndef TRAP_REFUSAL_H
#define TRAP_REFUSAL_H

#include "trap/report.h"

#include <errno.h>

/* What filters answer with. The calls that Brink makes give these for no other reason. */
static inline bool is_refusal(int error)
{
    return error == EPERM || error == EACCES || error == ENOSYS;
}

#define REFUSAL_FORMAT "the system refuses the call %s, which Brink needs; allow it in the sandbox"

/* Dies if `has_failed`. */
static inline void call_is_needed(bool has_failed, const char *name)
{
    if (UNLIKELY(has_failed))
        fatal(REFUSAL_FORMAT, name);
}

#endif
