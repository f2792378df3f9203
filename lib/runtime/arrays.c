#include "runtime/arrays.h"

#include "config/options.h"
#include "heap/types.h"

bool brink_impl_fixes_arrays;

static bool has_unprotected_code;

void arrays_note_unprotected_code(void)
{
    has_unprotected_code = true;
    arrays_apply();
}

void arrays_apply(void)
{
    types.arrays_stay =
        options.arrays == ARRAYS_FIXED || (options.arrays != ARRAYS_MOVING && has_unprotected_code);
    __atomic_store_n(&brink_impl_fixes_arrays, types.arrays_stay, __ATOMIC_RELAXED);
}
