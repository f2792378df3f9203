#!/bin/bash
# The first program that a user meets, at each level of optimisation, with the verifier watching.
# shellcheck source=examples/tap.sh
. examples/tap.sh

build=$(realpath "${BUILD:-build}")
traps='[1-9][0-9]*'
grep -q BRINK_IMPL_HAS_PROBE "$build/include/brink/probe.h" || traps=0

# check COMPILER FLAGS TRAPS
check() {
    rm -f "$scratch/tree"
    flags_for "$1"
    # shellcheck disable=SC2086
    run "$1" $2 "${safe_flags[@]}" -Wall -Wextra -Werror -I"$build/include" examples/tree.c -L"$build" -lbrink \
        -Wl,-rpath,"$build" -o "$scratch/tree"
    is "$1 $2 compiles it without a warning" "$status:$err" 0:
    run env BRINK_OPTIONS=verify=1,overhead=1,nursery=24M "$scratch/tree"
    like "$1 $2 runs it through collections" "$status:$err" \
        "^0:.*traps \(estimated\) +$3 .*(minor|major) collections +[1-9]"
}

for compiler in gcc clang; do
    for flags in -O0 -O1 -O2 -O3 "-O3 -flto"; do
        check $compiler "$flags" "$traps"
    done
    check $compiler "-O2 -DBRINK_CHECKED" 0
done
done_testing
