#!/bin/bash
# The graph as each compiler builds it, at each level, trapping and checked, on both backings.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# passes OPTIONS ARGUMENTS...
passes() {
    seed=$((seed + 1))
    BRINK_OPTIONS=$1 run "$program" --seed="$seed" --expect=moves,traps,minors,majors "${@:2}"
    verdict "$status" "${program##*/variant-}, seed $seed, $1" "$out"$'\n'"$err" "a whole heap"
}

seed=100
for program in "${BUILD:-build}"/test/graph/variant-{gcc,clang}-{O0,O2,O3lto}-{trapping,checked}; do
    passes backing=mmap,nursery=64K --operations=10000
    passes backing=brk,stress=100 --operations=3000 --words=5000
    passes stress=500 --operations=4000 --words=10000 --threads=3 --untyped
    passes pause=10us,stress=1000,gc_threads=2 --operations=4000 --words=20000 --threads=2
    passes stress=2000 --operations=1000 --words=2000 --sprints --steps
done
done_testing
