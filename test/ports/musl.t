#!/bin/bash
# A static build with musl.
# shellcheck source=examples/tap.sh
. examples/tap.sh
# shellcheck source=test/support/variant.sh
. test/support/variant.sh

programs=(test/core/roots test/incremental/cycles
    test/process/{threads,thread_locals,fork,stop_signal,segv_host_first,stack_overflow})
variant_build musl CC=musl-gcc STANDALONE=1 CFLAGS=-O1 LDFLAGS=-static test/ports/fixtures/report \
    "${programs[@]}"
report=$variant/test/ports/fixtures/report
like "the program is static" "$(LC_ALL=C readelf --dynamic "$report")" 'no dynamic section'
run "$report"
is "it collects by traps" "$status:$out" "0:collected, traps, a handler"
variant_passes "${programs[@]}"

done_testing
