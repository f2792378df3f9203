# shellcheck shell=bash
# Building the library another way, for a script that has sourced examples/tap.sh.

# variant_build NAME MAKE_ARGUMENTS... PROGRAMS...: builds each test/... program in the folder that it
# leaves in $variant. One test, and the script ends if it fails.
# shellcheck disable=SC2154 # tap.sh sets them
variant_build() {
    variant=${BUILD:-build}/variants/$1
    local argument arguments=()
    for argument in "${@:2}"; do
        arguments+=("${argument/#test\//$variant/test/}")
    done
    run env -u MAKEFLAGS -u CC -u CFLAGS -u LDFLAGS make --silent BUILD="$variant" "${arguments[@]}"
    is "the $1 build is clean" "$status:$out$err" 0:
    [ "$status" = 0 ] || done_testing || exit
}

# variant_passes PROGRAMS...: one test for each TAP program in $variant.
variant_passes() {
    local program
    for program in "$@"; do
        run "$variant/$program"
        like "$program passes" "$status:$err:${out##*$'\n'}" '^0::1\.\.[1-9]'
    done
}
