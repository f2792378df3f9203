#!/bin/bash
# A correct program is clean under ASan and UBSan, and a real bug is still reported.
# shellcheck source=examples/tap.sh
. examples/tap.sh
# shellcheck source=test/support/variant.sh
. test/support/variant.sh

build=${BUILD:-build}
sanitize=(-O1 -g1 '-fsanitize=address,undefined' -fno-sanitize-recover=all)
export ASAN_OPTIONS=detect_stack_use_after_return=1:detect_leaks=1

# check_patient NAME PROGRAM
check_patient() {
    local options
    for options in '' major=compact,verify=1 pause=1ms,stress=20000,gc_threads=2; do
        BRINK_OPTIONS=$options run "$2"
        is "$1: a clean run with fake stacks${options:+, with $options}" "$status:$out:$err" 0:worked:
    done
    local bug message
    while read -r bug message; do
        run "$2" "$bug"
        like "$1: $bug is reported" "$status:$out:$err" "^[1-9][0-9]*:worked:.*$message"
    done <<'BUGS'
malloc_overrun heap-buffer-overflow.* in plant_malloc_overrun
use_after_return stack-use-after-return.* in plant_use_after_return
read_only SEGV on unknown address.* in plant_read_only
recursion stack-overflow.* in plant_recursion
leak SUMMARY: AddressSanitizer: 4321 byte
signed_overflow runtime error: signed integer overflow
BUGS
}

for compiler in gcc clang; do
    run "$compiler" -DBRINK_SAFE_LOOPS -D_GNU_SOURCE "${sanitize[@]}" -I"$build/include" -Itest/support \
        test/tools/fixtures/patient.c test/support/{tap,heap,trail,crew}.c -L"$build" -lbrink \
        -Wl,-rpath,"$(realpath "$build")" -pthread -o "$scratch/patient"
    is "$compiler builds a sanitized program" "$status:$err" 0:
    check_patient "$compiler" "$scratch/patient"
done

programs=(test/process/{atomics,regions,errno} test/incremental/{cycles,features} test/observe/pretenuring)
variant_build sanitized CC=gcc CFLAGS="${sanitize[*]}" test/tools/fixtures/patient "${programs[@]}"
check_patient "the library sanitized too" "$variant/test/tools/fixtures/patient"
variant_passes "${programs[@]}"

done_testing
