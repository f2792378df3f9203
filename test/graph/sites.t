#!/bin/bash
# The graph with allocation sites: profiled, and then with what the profile names pretenured.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# passes NAME OPTIONS THREADS
passes() {
    seed=$((seed + 1))
    BRINK_OPTIONS=$2 run "${BUILD:-build}/test/graph/sites" --seed="$seed" --threads="$3" \
        --operations=8000 --words=20000 --expect=moves,minors,majors
    verdict "$status" "$1, seed $seed, threads $3" "$out"$'\n'"$err" "a whole heap"
}

seed=200
passes profiled "profile=$scratch/profile,stress=1000" 1
like "the profile names the graph's sites" "$(<"$scratch/profile")" 'graph/kinds\.c'
sed -E 's/^ *[0-9.]+%/100%/' "$scratch/profile" >"$scratch/all"
sed -E '0~2s/^ *[0-9.]+%/100%/' "$scratch/profile" >"$scratch/half"

for mode in nursery=64K stress=1000,verify=1 pause=10us,stress=1000 heap_limit=2M; do
    passes "profiled, $mode" "profile=$scratch/other,$mode" 3
    passes "all pretenured, $mode" "pretenure=$scratch/all,$mode" 1
    passes "half pretenured and profiled, $mode" "pretenure=$scratch/half,profile=$scratch/other,$mode" 3
done
done_testing
