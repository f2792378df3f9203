#!/bin/bash
# Generated loops under stress: right with each compiler's protection, right with none because
# arrays then stay where they are, and wrong when both are taken away.
# With TEST_ALL=1 it tries every compiler and level. LOOPS_SEED picks other loops.
# shellcheck source=examples/tap.sh
. examples/tap.sh

build=${BUILD:-build}
seed=${LOOPS_SEED:-1}
count=$([ -n "${TEST_ALL:-}" ] && echo 66 || echo 22)
test/optimiser/shapes "$seed" "$count" >"$scratch/loops.c"
read -ra libraries <"$build/link-flags"
flags_for clang

# builds COMPILER FLAGS...
builds() {
    name="seed $seed, $*"
    run "$@" -Werror -I"$build/include" -Itest/optimiser/fixtures "$scratch/loops.c" \
        test/optimiser/fixtures/run_loops.c "${libraries[@]}" -o "$scratch/loops"
    advice=$(grep -c 'warning: brink: this optimiser can hide' <<<"$err")
    verdict "$status" "$name: builds" "$err" "no error"
}

# gives OPTIONS REGEX
gives() {
    BRINK_OPTIONS=stress=10,$1 run "$scratch/loops"
    like "$name${1:+, $1}${UNROOTED:+, held by locals alone}: $2" "$out: $(grep ^wrong <<<"$err")" "^$2:"
}

safe="0 wrong, $count moved"
fixed="0 wrong, 0 moved"
alive="0 wrong, [0-9]+ moved"
broken="[1-9][0-9]* wrong, [0-9]+ moved"

builds gcc -O2
gives "" "$safe"
UNROOTED=1 gives "" "$alive"
builds gcc -O2 -DBRINK_SAFE_LOOPS=0
gives "" "$fixed"
gives arrays=moving "$broken"
builds clang -O2
is "$name: each file gets the advice once" "$advice" 2
gives "" "$fixed"
gives arrays=moving "$broken"

levels=(-O2)
compilers=(clang)
if [ -n "${TEST_ALL:-}" ]; then
    levels=(-O1 -O2 -O3 -Os "-O2 -flto" "-O3 -flto")
    compilers=(clang clang-19)
    for level in "${levels[@]}"; do
        # shellcheck disable=SC2086 # a list of flags
        builds gcc $level
        gives "" "$safe"
    done
    builds gcc -O2 -DBRINK_SAFE_LOOPS
    gives "" "$broken"
    gives arrays=fixed "$fixed"
    builds clang-19 -O2
    gives "" "$fixed"
    gives arrays=moving "$broken"
fi

for compiler in "${compilers[@]}"; do
    version=$("$compiler" -dumpversion)
    for level in "${levels[@]}"; do
        # shellcheck disable=SC2086 # a list of flags
        builds "$compiler" $level "${safe_flags[@]}"
        name="seed $seed, $compiler $level with brink-clang"
        if [ "${version%%.*}" -lt 17 ]; then
            is "$name: no advice" "$advice" 0
            gives "" "$safe"
            UNROOTED=1 gives "" "$alive"
        else
            is "$name: it is still told" "$advice" 2
            gives "" "$fixed"
        fi
    done
done
done_testing
