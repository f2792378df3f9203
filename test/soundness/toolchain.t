#!/bin/bash
# Roots that a compiler's hardening, its copying of structs or the linker puts in unusual places.
# shellcheck source=examples/tap.sh
. examples/tap.sh

build=${BUILD:-build}
fixtures=test/soundness/fixtures
common=(-O2 -D_GNU_SOURCE -DBRINK_SAFE_LOOPS -I"$build/include" -Itest/support)
support=(test/support/{tap,heap,trail,crew}.c)
shared=(-L"$build" -lbrink "-Wl,-rpath,$(realpath "$build")" -pthread)
read -ra static <"$build/link-flags"

# builds NAME COMMAND...
builds() {
    run "${@:2}" -o "$scratch/$1"
    is "$1 builds" "$status:$err" 0:
}

# passes NAME ARGUMENTS...
passes() {
    run "$scratch/$1" "${@:2}"
    is "$* keeps its roots" "$status:$err" 0:
}

builds safe-stack clang -fsanitize=safe-stack "${common[@]}" $fixtures/toolchain.c "${support[@]}" "${shared[@]}"
passes safe-stack arrays
builds safe-stack-static clang -fsanitize=safe-stack "${common[@]}" $fixtures/toolchain.c "${support[@]}" "${static[@]}"
passes safe-stack-static arrays
builds hardened clang -fstack-protector-all -fstack-clash-protection -ftrivial-auto-var-init=pattern \
    "${common[@]}" $fixtures/toolchain.c "${support[@]}" "${shared[@]}"
passes hardened arrays
passes hardened copies
BRINK_OPTIONS=verify=1 run "$scratch/hardened" splitting
like "verify names the library that has kept a pointer" "$status:$err" \
    "^0:brink: warning: verify: a global of libc.so.6 points into the bytes at 0x[0-9a-f]+, which"

builds library.so cc -fPIC -shared "${common[@]}" $fixtures/displaced_library.c "${support[@]}" "${shared[@]}"
builds host cc -O2 -fno-pie -no-pie $fixtures/displaced_host.c "$scratch/library.so"
like "the linker has copied a global" "$(readelf --relocs --wide "$scratch/host")" '_COPY .* copied'
passes host
done_testing
