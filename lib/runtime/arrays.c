#include "runtime/arrays.h"

#include "config/options.h"
#include "heap/types.h"

bool brink_impl_fixes_arrays;

static enum array_risk highest_risk;

void arrays_note_risk(enum array_risk risk)
{
    if (risk <= highest_risk)
        return;
    highest_risk = risk;
    arrays_apply();
}

void arrays_apply(void)
{
    const enum array_risk risk = options.arrays == ARRAYS_FIXED    ? ARRAYS_MAY_BE_HIDDEN
                                 : options.arrays == ARRAYS_MOVING ? ARRAYS_ARE_SAFE
                                                                   : highest_risk;
    __atomic_store_n(&brink_impl_fixes_arrays, risk != ARRAYS_ARE_SAFE, __ATOMIC_RELAXED);
    types.arrays_stay = risk == ARRAYS_MAY_BE_HIDDEN;
}
