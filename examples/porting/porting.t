#!/bin/bash
# Follows docs/migrating.md: the program gives Boehm's answer at each step, and the page shows the
# real changes and the real profile.
# shellcheck source=test/boehm/gc.sh
. test/boehm/gc.sh

page=$(<docs/migrating.md)
steps=$PWD/examples/porting
cp "$steps/derive.c" "$scratch"
cd "$scratch" || exit 1

# shows NAME TEXT
shows() {
    [[ -n $2 && $page == *"$2"* ]]
    verdict $? "the page shows $1" "$2" "the same in docs/migrating.md"
}

# check_step NAME COLLECTIONS FLAGS...: COLLECTIONS is a pattern for the log.
check_step() {
    run cc -O2 -Wall -Wextra -Werror derive.c "${@:3}" -o derive
    is "$1: it builds" "$status$err" 0
    BRINK_OPTIONS=log=1 run ./derive 1
    is "$1: it gives Boehm's answer" "$status $out" "0 $answer"
    like "$1: it is collected as the page says" "$err" "$2"
    BRINK_OPTIONS=stress=5000,verify=1 run ./derive 1
    is "$1: and the same under stress" "$status $out$err" "0 $answer"
}

cc -O2 derive.c -lgc -o on-boehm
answer=$(./on-boehm 1)
check_step unchanged '^(brink: major [^:]*:[^:]*)+$' "${gc_flags[@]}"

cc -O2 -DBRINK_SITES derive.c "${gc_flags[@]}" -o derive
BRINK_OPTIONS=profile=derive.profile run ./derive 1
shows "the site that is worth typing" "$(grep 'worth typing' <<<"$err")"
BRINK_OPTIONS=pretenure=derive.profile run ./derive 1
is "the profile can be read back" "$status $out$err" "0 $answer"

for step in 2 3; do
    shows "step $step" "$(grep -vE '^(---|\+\+\+|@@)' "$steps/step$step.diff")"
    patch --quiet derive.c "$steps/step$step.diff"
    check_step "step $step" 'brink: minor' -includebrink/loops.h "${gc_flags[@]}"
done
is "the last step has nothing of Boehm's left" "$(grep -c 'GC_\|<gc\.h>' derive.c)" 0

done_testing
