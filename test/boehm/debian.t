#!/bin/bash
# Debian's own w3m and poke, on a stand-in for libgc.so.1, print what they print on Boehm.
# shellcheck source=test/boehm/gc.sh
. test/boehm/gc.sh

export HOME=$scratch LC_ALL=C.UTF-8
cd "$scratch" || exit 1

# on_brink OPTIONS COMMAND...
on_brink() {
    run env LD_LIBRARY_PATH="$build/test/boehm/stand-in:$build" BRINK_OPTIONS="$1" "${@:2}"
}

# compare OPTIONS COMMAND...: the log shows that it was Brink that ran, and that it collected.
compare() {
    run "${@:2}"
    local wanted=$out
    like "$2 runs on Boehm" "$status $err ${#out}" '^0  [0-9]{3}'
    on_brink "log=1,$1" "${@:2}"
    is "$2 prints the same on Brink, with ${1:-no options}" "$status $out" "0 $wanted"
    like "it was collected more than once" "$err" 'brink: major 2'
    is "and there was no other message" "$(grep -vE '^brink: (minor|major|compaction) ' <<<"$err")" ""
}

# page SECTIONS
page() {
    for ((i = 1; i <= $1; i++)); do
        echo "<h2>Part $i</h2><p>Some <b>text</b> &amp; a <a href='#p$i'>link</a>, été 日本語.</p>"
        echo "<table border><tr><th>n<th>square<tr><td>$i<td><table><tr><td>$((i * i))<td><ul>"
        echo "<li>one<li>two</ul></table></table><form><input name=f$i value=v$i></form>"
    done
}
page 400 >long.html
page 3 >short.html
compare "" w3m -dump long.html
compare heap_limit=10m w3m -dump long.html
compare stress=50,verify=1 w3m -dump short.html

cat >records.pk <<'END'
type Record = struct { uint<16> id; uint<8> length; uint<8>[length] bytes; };
var memory = open ("*records*");
var at = 0#B;
for (var i = 0; i < count; i++)
  {
    var made = Record { id = i, length = i % 7 };
    Record @ memory : at = made;
    at += made'size;
  }
at = 0#B;
for (var i = 0; i < count; i++)
  {
    var found = Record @ memory : at;
    var line = "";
    for (b in found.bytes)
      line = line + format ("%u8d,", b);
    printf ("%u16d %s\n", found.id, line);
    at += found'size;
  }
END
for count in 30 1000; do
    { echo "var count = $count;" && cat records.pk; } >"$count.pk"
done
compare "" poke -q -L 1000.pk
compare heap_limit=6m poke -q -L 1000.pk
compare stress=500,verify=1 poke -q -L 30.pk

on_brink "sweep=fail_syscall fail_syscall+" w3m -dump short.html
like "w3m survives each failure of Brink's system calls" "$status $out" \
    '^0 ok 1 .*fail_syscall=10.*fail_syscall=10\+.*never reached'

# A sweep of all its allocations would take minutes.
endings=$(for ((point = 1; point < 6000; point += 97)); do
    on_brink "fail_alloc=$point" w3m -dump short.html
    echo "$status $(grep -c '^Out of memory' <<<"$err")"
done | sort -u)
is "a failed allocation reaches w3m's own hook" "$endings" "1 1"

done_testing
