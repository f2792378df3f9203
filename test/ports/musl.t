#!/bin/bash
# A static build with musl.
# shellcheck source=examples/tap.sh
. examples/tap.sh
# shellcheck source=test/support/variant.sh
. test/support/variant.sh

programs=(test/core/roots test/incremental/cycles
    test/process/{threads,thread_locals,fork,stop_signal,segv_host_first,stack_overflow}
    test/soundness/{cancellation,hidden_roots})
variant_build musl CC=musl-gcc STANDALONE=1 CFLAGS=-O1 LDFLAGS=-static test/ports/fixtures/report \
    "${programs[@]}"
report=$variant/test/ports/fixtures/report
like "the program is static" "$(LC_ALL=C readelf --dynamic "$report")" 'no dynamic section'
run "$report"
is "it collects by traps" "$status:$out" "0:collected, traps, a handler"
variant_passes "${programs[@]}"

run musl-gcc -O1 -static -D_GNU_SOURCE -I"$variant/include" -Itest/support -Wl,--wrap=dl_iterate_phdr \
    test/process/thread_locals.c test/ports/fixtures/old_musl.c "$variant"/test/support/*.o \
    "$variant/libbrink.a" -o "$variant/thread_locals_before_1.2.3"
variant_passes thread_locals_before_1.2.3

# The same objects serve a shared library, which a host that knows nothing of Brink can dlopen.
run env -u MAKEFLAGS make --silent BUILD="$variant" CC=musl-gcc STANDALONE=1 CFLAGS=-O1 "$variant/test/process/modules/plain_host"
is "plug-ins build" "$status:$out$err" 0:
variant_passes test/process/modules/plain_host

done_testing
