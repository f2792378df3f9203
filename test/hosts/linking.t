#!/bin/bash
# Static links with each linker, an assembler that pads instructions, and marks for control-flow
# protection.
# shellcheck source=examples/tap.sh
. examples/tap.sh

build=${BUILD:-build}
read -ra libraries <"$build/link-flags"
support=("$build"/test/support/{tap,heap,trail,crew}.o)

cc -O2 -fPIE -D_GNU_SOURCE -I"$build/include" -Itest/support -c test/hosts/fixtures/cancelled.c -o "$scratch/plain.o"
cc -O2 -fPIE -fexceptions -D_GNU_SOURCE -I"$build/include" -Itest/support -c test/hosts/fixtures/cancelled.c -o "$scratch/unwound.o"
for linker in bfd gold lld; do
    for way in "plain -static" "plain -static-pie" "unwound -static" "unwound -pie"; do
        read -r object mode <<<"$way"
        if [ "$linker $mode" = "gold -static-pie" ] &&
            ! cc -fuse-ld=gold -static-pie -x c - -o "$scratch/empty" <<<'int main(void) { return 0; }' 2>/dev/null; then
            skip "gold cannot link any program with $mode"
            continue
        fi
        rm -f "$scratch/cancelled"
        run cc -fuse-ld=$linker "$mode" "$scratch/$object.o" "${support[@]}" "${libraries[@]}" -o "$scratch/cancelled"
        [ "$status" != 0 ] || run "$scratch/cancelled"
        is "$linker, $way: threads are cancelled" "$status:$out:$err" "0:2 cleaned up:"
    done
done

# Such code calls the loader for its thread-locals until the linker rewrites it.
run cc -O2 -fPIC -static -I"$build/include" -x c - -x none "${libraries[@]}" -o "$scratch/locals" <<'END'
#include <brink.h>
__thread char *held;
int main(void) { held = brink_strdup("a"); brink_collect(); return *held != 'a'; }
END
[ "$status" != 0 ] || run "$scratch/locals"
is "a static program may have thread-locals in position-independent code" "$status" 0

if [ "$(uname -m)" = x86_64 ] && grep -q BRINK_IMPL_HAS_PROBE "$build/include/brink/probe.h"; then
    for flags in "gcc -Wa,-mbranches-within-32B-boundaries" "gcc -Wa,-Os -masm=intel" \
        "clang -mbranches-within-32B-boundaries -mllvm -x86-pad-max-prefix-size=5"; do
        rm -f "$scratch/padded"
        # shellcheck disable=SC2086 # a compiler and its flags
        run $flags -O2 -DBRINK_SAFE_LOOPS -I"$build/include" test/hosts/fixtures/padded.c "${libraries[@]}" -o "$scratch/padded"
        [ "$status" != 0 ] || run "$scratch/padded"
        is "$flags leaves the probes alone" "$status:$out:$err" 0::
    done
fi

# marks COMPILER ARCH FLAG REGEX: a mark survives only if the assembly has it too.
marks() {
    command -v "$1" >/dev/null || return 0
    run "$1" "$3" -D_GNU_SOURCE -I. -Iarch/"$2" -r -nostdlib arch/"$2"/*.[cS] -o "$scratch/marked.o"
    like "$2 is marked under $3" "$err$(readelf --notes "$scratch/marked.o")" "$4"
}
marks x86_64-linux-gnu-gcc x86_64 -fcf-protection 'IBT, SHSTK'
marks aarch64-linux-gnu-gcc aarch64 -mbranch-protection=standard 'BTI, PAC'
done_testing
