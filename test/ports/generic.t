#!/bin/bash
# A processor without a folder in arch/ builds, and works in checked mode.
# shellcheck source=examples/tap.sh
. examples/tap.sh
# shellcheck source=test/support/variant.sh
. test/support/variant.sh

programs=(test/core/{barrier,objects,roots} test/process/{threads,every_instruction,coroutines})
variant_build generic ARCH=generic CFLAGS=-O1 test/ports/fixtures/report "${programs[@]}"
run "$variant/test/ports/fixtures/report"
is "it collects with no trap and no handler" "$status:$out" "0:collected, no traps, no handler"
variant_passes "${programs[@]}"

done_testing
