/* growing_list [SCALE]: one list that only grows, so that a collector reclaims nothing. */
#include "list.h"

enum { CELLS = 20000000 };

int main(int argc, char **argv)
{
    const size_t cells = scaled(CELLS, workload_begin(argc, argv));
    return workload_end(list_sum(list_build(cells, 0)), footprint_of(cells, sizeof(cell)));
}
