#!/bin/bash
# The heap profile: its table, its file, and pretenuring by that file.
# shellcheck source=examples/tap.sh
. examples/tap.sh

build=${BUILD:-build}
sites=$build/test/observe/fixtures/sites
profile="$scratch/a profile"

pretenured="old: keep odd"

run "$sites"
is "without the option there is no report" "$status:$out:$err" 0::

BRINK_OPTIONS="profile=$profile" run "$sites"
is "a profiled run succeeds" "$status:$out" 0:
table=$(sed -n 's/^brink: \(.\) \( *[0-9]\)/\1|\2/p' <<<"$err")

# row FUNCTION: its mark, share, bytes, objects, survival, age, copied bytes and share, and site.
row() {
    grep -F " $1 (" <<<"$table" | tr -s ' ' | sed 's/| /|/'
}

n='[0-9.]+'
like "a long-lived site is counted exactly, and marked" "$(row keep)" \
    "^\\*\\|$n 3200000 100000 (99.9|100.0) $n [1-9][0-9]{6} $n sites.c:102 keep \\(entry\\)$"
like "a short-lived site survives and copies next to nothing" "$(row drop)" \
    "^ \\|69.8 32000000 1000000 0.0 $n [0-9]{1,4} 0.0 sites.c:202 drop \\(entry\\)$"
like "a site of which half survives is not marked" "$(row keep_half)" \
    "^ \\|$n 3200000 100000 (49.9|50.0) "
like "the library's own allocators have sites" "$(row scratch_bytes)" ' 1000 .* sites.c:402 .*\(bytes\)$'
like "awkward names stay text in the table" "$(row oddly_placed)" \
    ' my "odd"; #1\\file.c:502 oddly_placed \(struct odd\)$'
is "the table is sorted by bytes" "$(cut -d'|' -f2 <<<"$table" | awk '{ print $2 }' | xargs)" \
    "32000000 6400000 3200000 3200000 $(row scratch_bytes | awk -F'|' '{ split($2, f, " "); print f[2] }')"

age() {
    row "$1" | cut -d'|' -f2 | awk '{ print $5 }'
}

# 44,700 KiB are allocated in all, so what never dies is half of that old on average.
is "mean ages follow the objects' fates" \
    "$(($(age keep) > 20000 && $(age keep) < 25000)) $(($(age drop) < $(age keep_half) / 2))" "1 1"
like "it gives the flag for the marked sites" "$err" '-DBRINK_SITE_LINES=502,102$'
is "the file begins with its version" "$(head -n 1 "$profile")" "brink-profile 1"
like "and quotes awkward names" "$(<"$profile")" \
    '% "my \\"odd\\"; #1\\\\file.c" 502 "oddly_placed" "struct odd" '

BRINK_OPTIONS="pretenure=$profile" run "$sites" fates
is "a later run pretenures by it" "$status:$out:$err" "0:$pretenured:"
BRINK_OPTIONS="pretenure=$profile,profile=$profile" run "$sites"
BRINK_OPTIONS="pretenure=$profile" run "$sites" fates
is "and so does the profile of a pretenured run" "$status:$out:$err" "0:$pretenured:"
BRINK_OPTIONS="pause=1ms,profile=$profile" run "$sites"
like "incremental collection is profiled too" "$err" '\* +[0-9.]+ +3200000 +100000 +(99.9|100.0) '

BRINK_OPTIONS="profile=$scratch/none" run "${sites}_plain"
like "a build without sites is told what it lacks" "$status:$err" '^0:brink: .*-DBRINK_SITES'
BRINK_OPTIONS="profile=$scratch/no/folder" run "$sites"
like "a file that cannot be written is named" "$err" "cannot write $scratch/no/folder: No such file"

# code FLAGS...: the instructions of the site that is not pretenured.
code() {
    "${CC:-cc}" -O2 -ffunction-sections -I"$build/include" "$@" -c test/observe/fixtures/sites.c \
        -o "$scratch/sites.o" &&
        objdump -d --no-show-raw-insn -j .text.drop "$scratch/sites.o" | sed -n '/<drop>:/,$p'
}

plain=$(code)
like "there is code to compare" "$plain" '<drop>:'
is "-DBRINK_SITES does change it" "$([ "$(code -DBRINK_SITES)" != "$plain" ] && echo changed)" changed
is "-DBRINK_SITE_LINES leaves another site's code as it was" "$(code -DBRINK_SITE_LINES=502,102)" "$plain"
"${CC:-cc}" "$scratch/sites.o" -L"$build" -lbrink -Wl,-rpath,"$(realpath "$build")" -o "$scratch/lines"
BRINK_OPTIONS="pretenure=$profile" run "$scratch/lines" fates
is "and that later build pretenures" "$status:$out:$err" "0:$pretenured:"

done_testing
