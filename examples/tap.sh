# shellcheck shell=bash
# shellcheck disable=SC2034 # The scripts that source this one read its variables.
# TAP for the examples' test scripts, which run from the top of the project.

bin=${BUILD:-build}/examples
scratch=$(mktemp -d) || exit 1
trap 'rm -rf "$scratch"' EXIT
ulimit -c 0
unset BRINK_OPTIONS
tests=0
failures=0

# flags_for COMPILER: sets the array $safe_flags to what pkg-config would give it beside the paths.
flags_for() {
    safe_flags=()
    [[ $1 != clang* ]] ||
        read -ra safe_flags < <(sed -n 's/^CLANG_[A-Z]* := //p' lib/package/settings.mk | xargs)
}

# run COMMAND...: sets $out, $err and $status.
run() {
    out=$("$@" 2>"$scratch/stderr")
    status=$?
    err=$(<"$scratch/stderr")
}

# verdict STATUS NAME GOT WANTED
verdict() {
    tests=$((tests + 1))
    local name=${2//$'\n'/ }
    if [ "$1" = 0 ]; then
        echo "ok $tests - ${name//#/\\#}"
        return
    fi
    failures=$((failures + 1))
    echo "not ok $tests - ${name//#/\\#}"
    printf 'wanted: %s\ngot: %s\n' "$4" "$3" | head -n 30 | sed 's/^/# /' >&2
}

# skip REASON: only for what the machine cannot do.
skip() {
    tests=$((tests + 1))
    echo "ok $tests # SKIP $1"
}

# is NAME GOT WANTED
is() {
    [ "$2" = "$3" ]
    verdict $? "$@"
}

# like NAME GOT REGEX
like() {
    [[ $2 =~ $3 ]]
    verdict $? "$@"
}

done_testing() {
    echo "1..$tests"
    [ "$failures" = 0 ]
}
