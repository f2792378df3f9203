#!/bin/bash
# BRINK_NEW compiles to straight-line code, and to a compare and a branch with -DBRINK_CHECKED.
# shellcheck source=examples/tap.sh
. examples/tap.sh

include=${BUILD:-build}/include
if ! grep -q BRINK_IMPL_HAS_PROBE "$include/brink/probe.h"; then
    echo "1..0 # SKIP this processor has no traps"
    exit 0
fi

# Mnemonics of x86-64 and AArch64. The x86-64 probe is a `test` whose flags nothing reads.
compares='^(cmp|ccmp|subs|cmov|csel|set)'
branches='^(j|b\.|b$|cbn?z|tbn?z)'
calls='^(call|bl)'

# count FUNCTION REGEX: the instructions that match, in the function and any cold part of it.
count() {
    objdump -d --no-show-raw-insn "$scratch/allocating.o" |
        awk -v name="<$1[.>]" '/^[0-9a-f]+ </ { inside = $2 ~ name; next } inside && NF > 1 { print $2 }' |
        grep -Ec "$2"
}

for compiler in gcc clang; do
    for flags in -O1 -O2 -O3 -Os "-O2 -fPIC"; do
        rm -f "$scratch/allocating.o"
        # shellcheck disable=SC2086
        $compiler $flags -DBRINK_SAFE_LOOPS -I"$include" -c test/core/fixtures/allocating.c -o "$scratch/allocating.o"
        is "$compiler $flags: allocation runs straight to one return" "$(count pair_new '^ret')" 1
        is "$compiler $flags: it has no compare, branch or call" \
            "$(count pair_new "$compares|$branches|$calls")" 0
        like "$compiler $flags: it has 24 instructions at most" "$(count pair_new .)" '^(1?[0-9]|2[0-4])$'
        is "$compiler $flags: the barrier has no call" "$(count pair_set "$calls")" 0
    done
    $compiler -O2 -DBRINK_CHECKED -DBRINK_SAFE_LOOPS -I"$include" -c test/core/fixtures/allocating.c \
        -o "$scratch/allocating.o"
    for kind in compares branches calls; do
        like "$compiler: checked allocation has $kind" "$(count pair_new "${!kind}")" '^[1-9]'
    done
done
done_testing
