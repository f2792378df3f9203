#!/bin/bash
# ThreadSanitizer finds no race in how helpers are called, recalled and given work.
# shellcheck source=examples/tap.sh
. examples/tap.sh

sources=(test/unit/sharing.c test/support/tap.c lib/trace/sharing.c trap/{helpers,lock,pages,report}.c)

# sanitized SOURCES...: builds and runs. The sanitizer needs addresses where it expects them.
sanitized() {
    run clang -std=gnu11 -D_GNU_SOURCE -O1 -g -fsanitize=thread -I. -Ilib -Iarch/"$(uname -m)" -Itest/support \
        "$@" -pthread -o "$scratch/sharing"
    is "it builds" "$status:$err" 0:
    TSAN_OPTIONS=halt_on_error=1 run setarch -R "$scratch/sharing"
}

sanitized "${sources[@]}"
is "there is no race" "$status:$err:$(grep -v '^ok\|^1\.\.' <<<"$out")" 0::

done_testing
