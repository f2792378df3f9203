#!/bin/bash
# Brink's sweep of itself: each system call fails once, and from then on, in start-up, in growth and in
# each kind of collection. Every run ends with the graph whole or with the out-of-memory report.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# sweeps OPTIONS TALLIES ARGUMENTS...: the run that no fault reaches has the TALLIES.
sweeps() {
    local graph=("${BUILD:-build}/test/graph/graph" --swept "${@:3}") faults whole=0
    BRINK_OPTIONS=verify=1,$1 run "${graph[@]}" --expect="$2"
    verdict "$status" "$1 has $2" "$out"$'\n'"$err" "a whole heap"
    for faults in fail_syscall fail_syscall+; do
        BRINK_OPTIONS=verify=1,$1,sweep=$faults run "${graph[@]}" --expect=
        verdict "$status" "$1 survives $faults at ${out##*..} points" \
            "$(grep -v '^ok' <<<"$out")$err" "no failure"
        whole=$((whole + $(grep -cE '^ok [0-9]+ - fail_syscall=[0-9]+\+?$' <<<"$out")))
    done
    like "$1 ends whole after $whole of those faults" "$whole" '^[1-9]'
}

sweeps gamma=2 minors,majors,moves --seed=301 --operations=3000 --words=400000
sweeps major=copy,stress=1000 minors,majors,moves --seed=302 --operations=1000
sweeps major=compact,stress=1000 compactions --seed=303 --operations=1500
sweeps backing=brk,stress=500 compactions --seed=304 --operations=1000
sweeps major=copy,pause=100us,stress=1000 steps,read-faults --seed=305 --operations=600
sweeps pause=100us,stress=1000 steps --seed=309 --operations=600
sweeps gc_threads=3,stress=500 steps,shared-minors,shared-majors --seed=310 --operations=600
sweeps stress=1000 minors,majors --seed=306 --operations=500 --threads=2
sweeps stress=1000 minors,majors,untyped,frees --seed=308 --operations=600 --untyped
done_testing
