#!/bin/bash
# ThreadSanitizer finds no race in how helpers are called, recalled and given work.
# shellcheck source=examples/tap.sh
. examples/tap.sh

sources=(test/unit/sharing.c test/support/tap.c lib/trace/sharing.c trap/{helpers,lock,pages,report,tools,unwind_none}.c
    arch/"$(uname -m)"/*.[cS])

run clang -std=gnu11 -D_GNU_SOURCE -O1 -g -fsanitize=thread -I. -Ilib -Iarch/"$(uname -m)" -Itest/support \
    "${sources[@]}" -pthread -o "$scratch/sharing"
is "it builds" "$status:$err" 0:

# The sanitizer needs its memory at fixed addresses.
TSAN_OPTIONS=halt_on_error=1 run setarch -R "$scratch/sharing"
is "there is no race" "$status:$err:$(grep -v '^ok\|^1\.\.' <<<"$out")" 0::

done_testing
