# shellcheck shell=bash
# What the tests of an installed Brink share. They start at the top of the project, and then work
# in a scratch directory with none of the settings of the make that ran them.

# shellcheck source=examples/tap.sh
. examples/tap.sh
unset MAKEFLAGS MAKELEVEL BUILD STANDALONE ARCH CC CPPFLAGS CFLAGS LDFLAGS DESTDIR PREFIX \
    LD_LIBRARY_PATH PKG_CONFIG_PATH
export LC_ALL=C

version=$(sed -n 's/^#define BRINK_VERSION_STRING "\(.*\)"/\1/p' lib/brink.h)
client=$scratch/client
cp -r test/package/client "$client"

# must NAME COMMAND...: a step without which the rest would be meaningless.
must() {
    local name=$1
    shift
    run "$@"
    verdict "$status" "$name" "status $status: $(tail -n 20 <<<"$out$err")" "status 0"
    [ "$status" = 0 ] || { done_testing; exit 1; }
}

# files DIRECTORY: every file and link under it.
files() {
    find "$1" ! -type d -printf '%P\n' | sort
}

# needed BINARY: the libraries that it asks the loader for, but for the C library.
needed() {
    objdump -p "$1" | awk '$1 == "NEEDED" && $2 !~ /^(libc\.|libgcc_s|ld-)/ { print $2 }' | xargs
}

# check_client NAME BINARY LIBRARIES [ENVIRONMENT...]
check_client() {
    run env "${@:4}" "$2"
    is "$1: the client runs" "$status $out$err" "0 sum 20000100000, trapped, moved, same version"
    is "$1: it needs ${3:-no library}" "$(needed "$2")" "$3"
}

# build_with_pkg_config OUTPUT PKG_CONFIG_OPTIONS [COMPILER_FLAGS...]
build_with_pkg_config() {
    # shellcheck disable=SC2086 # a list of options
    pkg-config $2 --cflags --libs brink |
        xargs cc -O2 -Wall -Wextra -Werror "${@:3}" "$client/client.c" -o "$client/$1"
}

# build_boehm_client PKG_CONFIG_OPTIONS [COMPILER_FLAGS...]
build_boehm_client() {
    # shellcheck disable=SC2086 # a list of options
    pkg-config $1 --cflags --libs brink-gc |
        xargs cc -O2 -Wall -Wextra -Werror "${@:2}" "$client/boehm.c" -o "$client/boehm"
}

# check_boehm_client NAME BINARY LIBRARIES [ENVIRONMENT...]
check_boehm_client() {
    run env "${@:4}" "$2"
    is "$1: the client of gc.h runs" "$status $out$err" "0 kept, collected"
    is "$1: it needs ${3:-no library}" "$(needed "$2")" "$3"
}

# check_pkg_config LIBDIR [PKG_CONFIG_OPTIONS]
check_pkg_config() {
    export PKG_CONFIG_LIBDIR=$1/pkgconfig
    is "pkg-config knows the version" "$(pkg-config --modversion brink)" "$version"
    must "pkg-config builds a shared client" build_with_pkg_config shared "${2:-}"
    check_client "pkg-config, shared" "$client/shared" libbrink.so.1 LD_LIBRARY_PATH="$1"
    must "pkg-config builds a static client" build_with_pkg_config static "${2:-} --static" -static
    check_client "pkg-config, static" "$client/static" ""
    must "pkg-config builds a client of gc.h" build_boehm_client "${2:-}"
    check_boehm_client "pkg-config, shared" "$client/boehm" "libbrink-gc.so.1 libbrink.so.1" LD_LIBRARY_PATH="$1"
    must "and a static one" build_boehm_client "${2:-} --static" -static
    check_boehm_client "pkg-config, static" "$client/boehm" ""
}

# check_cmake PREFIX LIBRARIES_OF_THE_STATIC_CLIENT
check_cmake() {
    must "CMake finds the package" cmake -S "$client" -B "$client/cmake" \
        -DCMAKE_PREFIX_PATH="$1" -DWANTED_VERSION="$version"
    like "it is the one just installed" "$(grep ^brink_DIR "$client/cmake/CMakeCache.txt")" "=$1/"
    check_cmake_clients CMake "$client/cmake" "$2"
}

# check_cmake_clients NAME BUILD_FOLDER LIBRARIES_OF_THE_STATIC_CLIENT
check_cmake_clients() {
    must "$1 builds the clients" cmake --build "$2"
    check_client "$1, shared" "$2/shared" libbrink.so.1
    check_client "$1, static" "$2/static" "$3"
    check_checked "$1" "$2/checked"
    check_boehm_client "$1" "$2/boehm" "libbrink-gc.so.1 libbrink.so.1"
}

# check_checked NAME BINARY
check_checked() {
    run "$2"
    like "$1: the checked client runs without traps" "$status $out$err" "^0 sum 20000100000, n[^,]*, moved"
}
