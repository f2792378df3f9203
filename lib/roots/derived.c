#include "roots/derived.h"

#include "arch/arch.h"
#include "roots/modules.h"
#include "trap/tools.h"

#include <sys/auxv.h>

/* A granule is four of the widest vectors, which is the most that glibc's loops round by. */
enum { GRANULE_BYTES = 256, STRIDE_BYTES = 16, REMEMBERED_GRANULES = 64 };

READS_ANY_MEMORY size_t derived_read_registers(const void *context, uintptr_t *values)
{
    const uintptr_t *saved;
    const size_t count = arch_saved_registers(context, &saved);
    for (size_t i = 0; i < count; i++)
        values[i] = ((const volatile uintptr_t *)saved)[i];
    tools_declare_defined((uintptr_t)values, count * sizeof *values);
    return count;
}

/* The granules that have been passed on already, by a hash of their numbers. */
struct neighbours {
    uintptr_t granules[REMEMBERED_GRANULES];
};

/* Holds each object within a granule of `value`. No cell is smaller than the stride. */
static void hold_near(struct ambiguous_scan *scan, struct neighbours *seen, uintptr_t value,
                      uintptr_t where)
{
    if (!ambiguous_is_near_heap(value, GRANULE_BYTES))
        return;
    for (uintptr_t granule = value / GRANULE_BYTES - 1; granule <= value / GRANULE_BYTES + 1;
         granule++) {
        if (seen->granules[granule % REMEMBERED_GRANULES] == granule)
            continue;
        seen->granules[granule % REMEMBERED_GRANULES] = granule;
        for (size_t at = 1; at < GRANULE_BYTES; at += STRIDE_BYTES)
            ambiguous_consider(scan, granule * GRANULE_BYTES + at, where);
    }
}

/* In a static program the C library is part of the executable. A thread that waits in a system
 * call is in the middle of nothing. */
static bool is_in_library_code(const void *context)
{
    return !arch_is_in_system_call(context) &&
           (modules_find(arch_saved_pc(context)) == NULL || getauxval(AT_BASE) == 0);
}

/* Library code was compiled without Brink's flags, and may keep a biased base beside a scaled
 * index. That search and the one for neighbours pin many objects by chance, so other code is spared
 * them. */
void derived_scan(const void *context, void *scan)
{
    uintptr_t values[ARCH_SAVED_REGISTERS];
    struct neighbours seen = {{0}};
    const uintptr_t where = (uintptr_t)context;
    const size_t count = derived_read_registers(context, values);
    const bool is_library = is_in_library_code(context);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++) {
            const uintptr_t other = i == j ? 0 : values[j];
            if (is_library) {
                hold_near(scan, &seen, values[i] + other, where);
                hold_near(scan, &seen, values[i] - other, where);
                for (size_t scale = 2; other != 0 && scale <= WORD_BYTES; scale *= 2)
                    ambiguous_consider(scan, values[i] + other * scale, where);
            } else if (other != 0) {
                ambiguous_consider(scan, values[i] - other, where);
                if (i < j)
                    ambiguous_consider(scan, values[i] + other, where);
            }
        }
    }
}
