#!/bin/bash
# The gdb script passes traps and the stop signal, stops on real crashes and prints objects.
# shellcheck source=examples/tap.sh
. examples/tap.sh

fixtures=${BUILD:-build}/test/tools/fixtures

# debug PROGRAM COMMANDS...: leaves all that gdb and the program print in $out.
debug() {
    local command commands=()
    for command in "${@:2}"; do
        commands+=(-ex "$command")
    done
    out=$(gdb -nx -batch -iex 'set debuginfod enabled off' -x lib/package/brink-gdb.py \
        "${commands[@]}" "$fixtures/$1" 2>&1 </dev/null)
}

for options in '' stop_signal=SIGUSR2 stop_signal=SIGRTMIN+3 pause=100us,stress=20000,major=copy; do
    BRINK_OPTIONS=$options debug patient run
    like "a correct program runs to its end${options:+, with $options}" "$out" \
        $'worked\n.*exited normally]$'
    is "and gdb speaks of no signal" "$(grep -E 'SIG|Error|error' <<<"$out")" ""
done

debug patient 'run null' continue continue
like "a store to NULL stops at the instruction" "$out" $'worked\n.*signal SIGSEGV[^\n]* plant_null '
like "which is where the process then dies" "$out" \
    $'plant_null .*signal SIGSEGV[^\n]* plant_null .*terminated with signal SIGSEGV'
debug patient 'run read_only'
like "a store to read-only memory stops in its frame" "$out" \
    $'worked\n.*(not a trap[^\n]*\n|signal SIGSEGV)[^\n]* plant_read_only '
debug patient 'run recursion'
like "stack overflow stops" "$out" $'worked\n.*SIGSEGV.* plant_recursion '

for program in stale stale_checked; do
    BRINK_OPTIONS=stress=100 debug $program run 'brink-print name' continue continue
    like "$program: a stale pointer stops in the frame that used it" "$out" \
        $'(not a trap[^\n]*\n|signal SIGSEGV)[^\n]*first_letter '
    like "and is named" "$out" 'in the array of bytes at .*rule 4 was probably broken'
    like "and is printed as what it was" "$out" 'array of bytes at [^,]*, moved or dead'
    like "and the process dies of it" "$out" 'terminated with signal SIGSEGV'
done

debug specimens 'break ready' run 'brink-print young' 'brink-print headed' \
    'brink-print header_free' 'brink-print &header_free->key' 'brink-print fixed' \
    'brink-print buffer + 19000' \
    'brink-print &array[1].key' 'brink-print text' 'brink-print &large[90000]' \
    'brink-print &arena' 'brink-print'
at='at 0x[0-9a-f]+:'
next=$'\n'
line=$'[^\n]*'
like "a young object" "$out" "node $at 24 bytes, young$next\\{left = 0x0, right = 0x0, key = 11\\}"
like "an old object with a header" "$out" "struct rare $at 16 bytes, old$next$line\"rare\", number = 22"
is "a header-free object, from its start or its inside" \
    "$(grep -A1 -E "^node $at 24 bytes, old, header-free" <<<"$out" | grep -c 'key = 33}')" 2
like "a fixed object" "$out" "node $at 24 bytes, fixed$next${line}key = 44"
like "an array, from its inside" "$out" "array of node $at 48 bytes, young$next${line}key = 55"
like "a string" "$out" "array of bytes $at 16 bytes, young$next\"some text"
like "a buffer, from near its end" "$out" "array of bytes $at 20000 bytes, (young buffer|fixed)"
like "a large array, from a later block" "$out" "array of pointers $at 800000 bytes, fixed$next\\{0x0"
like "an address outside the heap is named as that" "$out" 'is in no Brink object'
like "a missing argument gets the usage" "$out" 'usage: brink-print POINTER'

debug specimens 'break ready' run 'brink-print untyped + 5' 'brink-print untyped_bytes + 3' \
    'brink-print large_untyped + 20000' 'brink-print freed' 'brink-print large_freed + 9'
like "an untyped object, from just past it" "$out" "untyped $at 48 bytes, fixed$next\\{0x0, 0x66, 0x0"
like "one with no pointers" "$out" "untyped bytes $at 16 bytes, fixed$next\"plain bytes"
like "a large one, from a later block" "$out" "untyped $at 200000 bytes, fixed$next\\{0x77, 0x0"
is "those that were freed are not found" "$(grep -c 'is in no Brink object' <<<"$out")" 2

done_testing
