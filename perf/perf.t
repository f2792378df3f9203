#!/bin/sh
# Runs each workload at a tiny scale on each contender, and checks that all give glibc's answer.
programs=${BUILD:-build}/perf
scale=0.02
count=0
errors=$(mktemp) || exit 1
trap 'rm -f "$errors"' EXIT

# report STATUS NAME
report() {
    count=$((count + 1))
    if [ "$1" -eq 0 ]; then
        echo "ok $count - $2"
    else
        echo "not ok $count - $2"
        grep -v '^perf: ' "$errors" | sed 's/^/# /'
    fi
}

for source in perf/workloads/*.c; do
    workload=$(basename "$source" .c)
    expected=$("$programs/$workload-glibc" $scale 2>"$errors") && [ "${expected:-0}" != 0 ] &&
        grep -q '^perf: live_bytes [1-9]' "$errors"
    report $? "$workload prints an answer and its live data"
    for contender in brink checked brink-gc boehm mimalloc; do
        answer=$("$programs/$workload-$contender" $scale 2>"$errors") && [ "$answer" = "$expected" ]
        report $? "$workload on $contender agrees with glibc"
    done
done

for program in queens:6 deriv:5 mergesort:2000 rewrite:12 life:30; do
    set -- -e "(define size ${program#*:})" "examples/scheme/programs/${program%:*}.scm"
    expected=$("$programs/scheme-boehm" "$@" 2>"$errors")
    for contender in brink checked brink-gc; do
        answer=$("$programs/scheme-$contender" "$@" 2>"$errors") && [ -n "$answer" ] &&
            [ "$answer" = "$expected" ]
        report $? "${program%:*}.scm on $contender agrees with boehm"
    done
done

"${PYTHON:-python3}" -B -m unittest discover -s perf >"$errors" 2>&1
report $? "the harness passes its own tests"

echo "1..$count"
