#include "roots/derived.h"

#include "arch/arch.h"
#include "roots/modules.h"
#include "trap/tools.h"

READS_ANY_MEMORY size_t derived_read_registers(const void *context, uintptr_t *values)
{
    const uintptr_t *saved;
    const size_t count = arch_saved_registers(context, &saved);
    for (size_t i = 0; i < count; i++)
        values[i] = ((const volatile uintptr_t *)saved)[i];
    tools_declare_defined((uintptr_t)values, count * sizeof *values);
    return count;
}

/* Code that was compiled without brink.h may also keep a biased base beside a scaled index. Such
 * sums pin many objects by chance, so they are tried only for that code. */
void derived_scan(const void *context, void *scan)
{
    uintptr_t values[ARCH_SAVED_REGISTERS];
    const size_t count = derived_read_registers(context, values);
    const size_t largest_scale = modules_find(arch_saved_pc(context)) == NULL ? WORD_BYTES : 1;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++) {
            if (i == j || values[j] == 0)
                continue;
            ambiguous_consider(scan, values[i] - values[j], (uintptr_t)context);
            for (size_t scale = i < j ? 1 : 2; scale <= largest_scale; scale *= 2)
                ambiguous_consider(scan, values[i] + values[j] * scale, (uintptr_t)context);
        }
    }
}
