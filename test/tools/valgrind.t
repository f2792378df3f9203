#!/bin/bash
# A correct program is clean under valgrind, and a real bug is still reported.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# Valgrind cannot read the debugging information of every compiler, and needs only the symbols.
objcopy --strip-debug "${BUILD:-build}/test/tools/fixtures/patient" "$scratch/patient"

check() {
    run valgrind --quiet --error-exitcode=9 --px-default=allregs-at-mem-access "$@"
}

for options in '' major=compact,verify=1 pause=1ms,stress=20000,major=copy stress=20000,gc_threads=2; do
    BRINK_OPTIONS=$options check "$scratch/patient"
    is "a clean run${options:+, with $options}" "$status:$out:$err" 0:worked:
done

first=$'[^\n]*\n[^\n]*'
check "$scratch/patient" malloc_overrun
like "an overrun of malloc memory is reported" "$status:$err" \
    "^9:==[0-9]+== Invalid write${first}plant_malloc_overrun"
check "$scratch/patient" uninitialised
like "so is an uninitialised local that a collection has scanned" "$status:$err" \
    "^9:==[0-9]+== Conditional jump${first}plant_uninitialised"
check "$scratch/patient" null 2>/dev/null
like "so is a store to NULL" "$err" "^==[0-9]+== Invalid write${first}plant_null"

done_testing
