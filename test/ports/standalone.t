#!/bin/bash
# STANDALONE=1 behaves the same without libsigsegv and libunwind.
# shellcheck source=examples/tap.sh
. examples/tap.sh
# shellcheck source=test/support/variant.sh
. test/support/variant.sh

programs=(test/core/guards test/process/{segv_host_first,segv_host_later,stack_overflow,stop_signal})
variant_build standalone STANDALONE=1 CFLAGS=-O1 all test/ports/fixtures/report "${programs[@]}"
is "the library names neither" \
    "$(grep -l -E 'sigsegv_|libsigsegv\.|libunwind\.|_U.*_step' "$variant"/libbrink.{a,so})" ""
run "$variant/test/ports/fixtures/report"
is "it collects by traps" "$status:$out" "0:collected, traps, a handler"
BRINK_OPTIONS="profile_stacks=$scratch/stacks" run "$variant/test/ports/fixtures/report"
like "it says why it samples no stacks" "$err" '^brink: .*libunwind'
variant_passes "${programs[@]}"

done_testing
