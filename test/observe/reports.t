#!/bin/bash
# Sampled stacks, the timeline, the report of pinning roots and the cost breakdown.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# Symbols may have names that C cannot spell.
sites=$scratch/sites
objcopy --redefine-sym 'oddly_placed=an "odd"; name' --redefine-sym 'pinning_table=my "table"; 1' \
    "${BUILD:-build}/test/observe/fixtures/sites_plain" "$sites"

stacks=$scratch/stacks
BRINK_OPTIONS="profile_stacks=$stacks" run "$sites"
has_unwinder=$(grep -c -F libunwind.so "$sites")
if [ "$has_unwinder" = 0 ]; then
    is "a build without libunwind samples no stacks" "$(cat "$stacks" 2>/dev/null)" ""
else
    is "sampling stacks is silent" "$status:$err" 0:
    is "each line is frames and a count" "$(grep -c -v -E '^[^;]+(;[^;]+)* [1-9][0-9]*$' "$stacks")" 0
    is "outermost first, and ending in the program" \
        "$(grep -c -v -E ';main;(drop|keep|keep_half|scratch_bytes|an "odd". name) ' "$stacks")" 0
    like "a semicolon in a name does not split its frame" "$(<"$stacks")" 'main;an "odd"[^;] name [0-9]'
    is "the counts come to about the 44 MiB allocated, most of it in drop" \
        "$(awk '{ all += $NF } /;drop / { drop += $NF }
            END { print (all > 40e6 && all < 55e6), (drop > all / 3) }' "$stacks")" "1 1"
fi

timeline=$scratch/timeline.json

# summarise FILE: checks it as a Chrome trace, and prints how many collections of each kind it has.
summarise() {
    python3 - "$1" <<'PYTHON'
import collections, json, sys

events = json.load(open(sys.argv[1]))
assert all({"name", "ph", "pid"} <= event.keys() for event in events)
spans = [event for event in events if event["ph"] == "X"]
sizes = [event["args"] for event in events if event["ph"] == "C"]
assert len(sizes) == len(spans) and all(size["heap_bytes"] > 0 for size in sizes)
assert all(one["ts"] + one["dur"] <= two["ts"] + 0.01 for one, two in zip(spans, spans[1:]))
for name, count in sorted(collections.Counter(span["name"] for span in spans).items()):
    print(count, name)
PYTHON
}

# The same from the log in $err.
logged() {
    awk '$3 ~ /^[0-9]+:$/ { print $2 }' <<<"$err" | sort | uniq -c | awk '{ print $1, $2 }'
}

while read -r options kind; do
    BRINK_OPTIONS="timeline=$timeline,log=1,$options" run "$sites"
    summary=$(summarise "$timeline")
    is "the timeline is JSON, with each collection that was logged: $options" "$summary" "$(logged)"
    like "and has a $kind" "$summary" " $kind"
done <<'MODES'
major=copy major
major=compact compaction
pause=1ms step
MODES

{ BRINK_OPTIONS="timeline=$timeline,log=1" run "$sites" abort; } 2>/dev/null
echo ']' >>"$timeline"
is "a crash loses only the closing bracket" "$(summarise "$timeline")" "$(logged)"
BRINK_OPTIONS="timeline=$scratch/no/folder" run "$sites"
like "a timeline that cannot be written is named" "$err" "^brink: .*$scratch/no/folder"

BRINK_OPTIONS=pin_report=1,nursery=4M run "$sites" pin
rows=$(sed -n 's/^brink:  *\([0-9]\)/\1/p' <<<"$err" | tr -s ' ')
like "the root that pins most comes first, by its name" "$(sed -n 1p <<<"$rows")" \
    '^1[0-9]{3} 1[0-9]{6} 300 global my "table"; 1$'
[ "$has_unwinder" = 0 ] && frame='the stack' || frame='frame of pin_from_frame'
like "a stack frame comes next" "$(sed -n 2p <<<"$rows")" "^[0-9]{3} [0-9]{6} 10[0-9] $frame$"

BRINK_OPTIONS=overhead=1,log=1 run "$sites"
like "the breakdown has what was allocated" "$err" 'overhead: [0-9.]+ ms[^,]*, 43\.7 MiB allocated'
for kind in minor major; do
    like "and the $kind collections that were logged" "$err" \
        "$kind collections +$(grep -c "^brink: $kind [0-9]" <<<"$err") +[0-9.]+ ms +[0-9.]+%"
done
like "and traps, the barrier and roots" "$err" 'traps \(estimated\).*in all: [0-9.]+%.*barrier: .*roots: '

done_testing
