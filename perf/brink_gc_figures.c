/* Brink's figures, for the programs that include only gc.h. It installs no fault handler, so that
 * they run as they would without it. */
#define BRINK_CHECKED
#include <brink.h>

#include "program.h"

void contender_print_figures(void);

void contender_print_figures(void)
{
    struct brink_stats stats;
    brink_get_stats(&stats);
    print_figure("gc_ns", stats.gc_ns);
    print_figure("max_pause_ns", stats.max_pause_ns);
    print_figure("major_collections", stats.major_collections);
}
