#!/bin/bash
# Tests of tree, word_index and sweep.
. examples/tap.sh

run "$bin/tree"
is "tree runs in silence" "$status:$out$err" 0:
BRINK_OPTIONS=log=1,verify=1 run "$bin/tree"
like "tree goes through collections with a whole heap" "$status:$err" '^0:brink: .*minor'

# The rows of word_index's table, as "uses word".
commonest() {
    awk '/first seen/ { rows = 1; next } !NF { rows = 0 } rows { print $1, $2 }' <<<"$out"
}

# The figure on the report's line about $1.
figure() {
    awk -v what="$1" 'index($0, what) { print $1 }' <<<"$out"
}

poem="$scratch/a poem"
printf 'The cat, the hat.\n\nA caf\303\251 and 2 CATS\nthe end_1' >"$poem"
run "$bin/word_index" "$poem"
is "word_index counts" "$status:${out%%$'\n'*}" "0:Files: 1, lines: 4, words: 10, different words: 8"
is "it ranks by uses, then by spelling" "$(commonest | xargs)" \
    "3 the 1 a 1 and 1 "$'caf\303\251'" 1 cat 1 cats 1 end_1 1 hat"
run "$bin/word_index" -w THE "$poem"
like "it gives each line of a word once" "$out" $'"THE": 3\n  '"$poem"$':1\n  '"$poem"$':4\n\n'
run "$bin/word_index" -w dog "$poem"
like "it says when a word is absent" "$status:$out" '^0:.*"dog": 0'
run "$bin/word_index" <(echo '1 + 2')
like "it takes a pipe, and text without words" "$status:$out" '^0:.*words: 0,'

: >"$scratch/empty"
refuses() {
    run "$bin/word_index" "$2"
    like "it names $1" "$status:$out:$err" "^1::word_index: skipping $2: $3.*no text to index"
}
refuses "a missing file" "$scratch/missing" "No such file"
refuses "a folder" "$scratch" "Is a directory"
refuses "an empty file" "$scratch/empty" "the file is empty"
refuses "a binary file" "$bin/word_index" "not a text file"
run "$bin/word_index" "$scratch/empty" "$poem"
like "it goes on after a bad file" "$status:$out" '^1:Files: 1, lines: 4'
run "$bin/word_index" -w
like "it gives its usage" "$status:$err" '^2:usage'

mapfile -t sources < <(find lib trap arch test perf examples -name '*.[chS]')
counted=$(cat "${sources[@]}" | LC_ALL=C grep -oP '[A-Za-z_\x80-\xff][A-Za-z_0-9\x80-\xff]*' |
    tr '[:upper:]' '[:lower:]' | LC_ALL=C sort | uniq -c | LC_ALL=C sort -k1,1nr -k2 |
    awk 'NR <= 10 { print $1, $2 }')
run "$bin/word_index" "${sources[@]}"
is "on the project's sources it agrees with sort and uniq" "$status:$(commonest)" "0:$counted"
like "collections ran" "$(figure 'minor collections')" '^[1-9]'
like "objects moved" "$(figure 'survivors moved')" '^[1-9]'
if grep -q BRINK_IMPL_HAS_PROBE "$bin/../include/brink/probe.h"; then
    like "traps fired" "$(figure traps)" '^[1-9]'
else
    is "no traps fired, on a processor without a probe" "$(figure traps)" 0
fi
BRINK_OPTIONS=stress=2000,verify=1 run "$bin/word_index" "${sources[@]}"
is "it agrees under stress too" "$status:$err$(commonest)" "0:$counted"

run "$bin/sweep" buggy
is "the sweep fails the three runs that cannot copy a name" "$status:$(grep -c '^not ok' <<<"$out")" 1:3
like "it names the option that replays one" "$out" 'not ok [^'$'\n'']*fail_alloc=2'
run "$bin/sweep" mended
is "it passes the mended code" "$status:$(grep -c '^not ok' <<<"$out")" 0:0
like "at each of its six allocations" "$out" 'ok [^'$'\n'']*fail_alloc=6'
run "$bin/sweep"
like "sweep gives its usage" "$status:$err" '^2:usage'

done_testing
