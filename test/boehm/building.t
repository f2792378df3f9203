#!/bin/bash
# What compiles and links against gc.h, and what must not.
# shellcheck source=test/boehm/gc.sh
. test/boehm/gc.sh

header=$PWD/lib/boehm/include/gc.h
left_out=$(sed -n '/^## Left out/,/^## /p' docs/boehm.md | cut -s -d'|' -f3 | grep -oE '\bGC_[a-z]\w+')
cd "$scratch" || exit 1

strict=(-Wall -Wextra -Wshadow -Wundef -Wconversion -pedantic -Werror)
for line in "gcc -std=c89 -O0" "gcc -std=gnu11 -O2 -flto -DGC_THREADS" "clang -std=c89 -O2 -DGC_THREADS" \
    "clang -std=c17 -O2 -DBRINK_SITES" "g++ -x c++ -std=c++98 -O2" "clang++ -x c++ -std=c++17 -O2 -DGC_THREADS"; do
    # shellcheck disable=SC2086 # a command
    run $line "${strict[@]}" "$fixtures/unchanged.c" "${gc_flags[@]}" -o unchanged
    is "$line builds a program with no message" "$status $out$err" "0 "
    run ./unchanged
    is "which runs with no fault handler" "$status $out$err" "0 kept, collected, SIGSEGV is free"
done
is "it does not link libgc" "$(ldd unchanged | grep -c 'libgc\.')" 0
BRINK_OPTIONS=log=1 run ./unchanged
like "it has no young objects to collect" "$err" '^(brink: major [^:]*:[^:]*)+$'
GC_DONT_GC=1 run ./unchanged
like "GC_DONT_GC is honoured" "$out" "never collected"
GC_DONT_GC=1 GC_MAXIMUM_HEAP_SIZE=2M run ./unchanged
like "and so is GC_MAXIMUM_HEAP_SIZE" "$status $err" '^1 brink: warning: an allocation of [0-9]+ bytes has failed'

# compile SOURCE FLAGS...: prints the assembly.
compile() {
    cc -O2 "${gc_cflags[@]}" "${@:2}" -S -x c - -o - <<<"$1"
}
code=$(compile $'#include <gc.h>\nvoid *f(void) { return GC_MALLOC(8) ? GC_malloc_atomic(8) : 0; }')
is "allocation calls Brink directly" "$(grep -oE 'GC_malloc\w*|brink_try\w*' <<<"$code" | sort -u | xargs)" \
    "brink_try_malloc brink_try_malloc_bytes"
loop='long f(long *a, long n) { long s = 0; for (long i = 0; i < n; i++) s += a[3 * i - n]; return s; }'
body() {
    compile "$@" | sed -n '/^f:/,/\.size/p' | grep -v '\.L'
}
is "loops are compiled as they are without gc.h" "$(body "$loop" -include gc.h)" "$(body "$loop")"

exports() {
    nm --defined-only --extern-only --format=just-symbols "$@" | grep '^GC_' | sort
}
declared=$(grep -E '^[A-Za-z]' "$header" | grep -v ^typedef | grep -oE '\bGC_\w+\(' | tr -d '(' | sort -u)
is "libbrink-gc exports each function that gc.h declares" "$(exports -D "$build/libbrink-gc.so")" "$declared"
is "and so does the static one" "$(exports "$build/libbrink-gc.a")" "$declared"
is "libbrink exports none" "$(exports -D "$build/libbrink.so")$(exports "$build/libbrink.a")" ""

# Old C lets a program call what is not declared, so it is the linker that has to refuse.
{
    echo '#include <gc.h>'
    echo 'int main(void) {'
    # shellcheck disable=SC2086 # a list of names
    printf '%s();\n' $left_out
    echo '}'
} >left_out.c
run env LC_ALL=C cc -std=gnu89 -w left_out.c "${gc_flags[@]}" -o left_out
like "the page names functions that are left out" "$(wc -l <<<"$left_out")" '^[3-9][0-9]$'
is "each of them fails to link" "$(grep -oP "undefined reference to .\KGC_\w+" <<<"$err" | sort -u)" \
    "$(sort -u <<<"$left_out")"
run cc -DGC_DEBUG "${gc_cflags[@]}" -c "$fixtures/unchanged.c"
like "GC_DEBUG is refused" "$status $err" '^1 .*no GC_DEBUG allocator'

done_testing
