#!/bin/bash
# The check of the layers passes the library, and catches each way of breaking them.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# with FILE HEADER: checks a copy of the library in which the file includes the header.
with() {
    rm -rf "$scratch/copy"
    mkdir "$scratch/copy"
    cp -r lib trap arch "$scratch/copy"
    mkdir -p "$(dirname "$scratch/copy/$1")"
    echo "#include \"$2\"" >>"$scratch/copy/$1"
    run env -C "$scratch/copy" lib/package/check-layers
}

with lib/runtime/control.c heap/bits.h
is "an include from below passes" "$status:$err" 0:
with lib/heap/old.c trace/claim.h
like "one from above fails" "$status:$err" '^1:.*heap/old.c includes trace/claim.h, but trace/ is not below heap/'
with lib/policy/sizing.c trace/gray.h
like "so does one from beside" "$status:$err" '^1:.*trace/ is not below policy/'
with lib/extra/new.c heap/bits.h
like "and one in a new folder" "$status:$err" '^1:.*in no layer'
with lib/heap/object.h heap/old.h
like "and a circle inside a folder" "$status:$err" '^1:.*heap/old.h'
done_testing
