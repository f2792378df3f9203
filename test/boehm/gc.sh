# shellcheck shell=bash
# shellcheck disable=SC2034 # The scripts that source this one read its variables.
# What the scripts that build against gc.h share. They start at the top of the project.

# shellcheck source=examples/tap.sh
. examples/tap.sh
unset "${!GC_@}"

build=$(realpath "${BUILD:-build}")
fixtures=$PWD/test/boehm/fixtures

# What pkg-config would give for brink-gc.
gc_cflags=(-I"$build/include/brink-gc" -I"$build/include")
gc_flags=("${gc_cflags[@]}" -L"$build" "-Wl,-rpath,$build" -lbrink-gc -lbrink -pthread)
