#!/bin/bash
# Whole programs on gc.h: with other modules, and half ported.
# shellcheck source=test/boehm/gc.sh
. test/boehm/gc.sh

cd "$scratch" || exit 1
module=(cc -O2 -shared -fPIC "-Wl,-Bsymbolic" "$fixtures/keeper.c")
"${module[@]}" -o liblinked.so
"${module[@]}" -o plain.so
"${module[@]}" -Wl,-Ttext-segment=0x20000000 -o placed.so
"${module[@]}" -include gc.h "${gc_flags[@]}" -o aware.so
cc -O2 "$fixtures/host.c" -L. -llinked -Wl,-rpath,"$scratch" "${gc_flags[@]}" -o host
run ./host ./plain.so ./placed.so ./aware.so
is "every module's globals are roots for as long as it is loaded" "$status $out$err" "0 \
linked: global thread-local
loaded: global
unloaded:
loaded: global
unloaded:
loaded: global thread-local
unloaded:"

run cc -O2 -Wall -Wextra -Werror -DBRINK_SITES "$fixtures/mixed.c" "${gc_flags[@]}" -o mixed
is "one file can include gc.h and brink.h" "$status $err" "0 "
for options in "" stress=10,verify=1; do
    BRINK_OPTIONS=$options run ./mixed
    is "typed objects take unordered finalizers $options" "$status $out$err" "0 most finalized, name kept"
done
run ./mixed warn
like "Brink's warnings go to the hook, within the allocation" "$status $err$out" \
    '^0 hook: brink: warning: option pause[^:]*allocated$'

BRINK_OPTIONS=profile=mixed.profile run ./mixed sites
like "a profile names the hot site, the one to be scanned, and no other" \
    "$(grep -o 'worth typing: .*' <<<"$err" | sed 's/.*allocate_at_sites //' | xargs)" \
    '^allocates (49|50)% of all objects holds [34][0-9]{3} KiB that each minor collection has to scan$'

while read -r how message; do
    run ./mixed "$how" 2>/dev/null
    like "misuse is named: $how" "$status $err" "^134 brink: .*$message"
done <<'END'
ordered has a declared type, so its finalizer cannot be ordered
interior not the start of a Brink object
link-to in no untyped object
link-in in no untyped object
link-at not an aligned address
roots which is in the heap
enable no GC_disable to match
END

done_testing
