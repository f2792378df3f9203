#!/bin/bash
# lib/package/setup, on pretend machines: PATH holds only stand-ins, so nothing is ever installed.
# shellcheck source=examples/tap.sh
. examples/tap.sh
unset STANDALONE
tools=$scratch/tools
log=$scratch/log

# stand_in COMMAND SCRIPT
stand_in() {
    printf '#!/bin/sh\n%s\n' "$2" >"$tools/$1"
    chmod +x "$tools/$1"
}

# machine USER_ID MISSING_LIBRARIES: Debian, with the commands that a build needs.
machine() {
    rm -rf "$tools"
    mkdir "$tools"
    : >"$log"
    ln -s "$(command -v grep)" "$(command -v env)" "$tools"
    for command in make gcc objcopy true; do stand_in $command :; done
    stand_in id "echo $1"
    stand_in dpkg-query "case ' $2 ' in *\" \$4 \"*) exit 1 ;; esac; echo installed"
    stand_in apt-get "echo \"\$*\" >>'$log'"
}

setup() {
    PATH=$tools run lib/package/setup "$@" </dev/null
}

machine 0 ""
setup build
is "with everything there, it is silent and runs no apt-get" "$status $out$err$(<"$log")" "0 "

machine 0 "libunwind-dev libgc-dev"
rm "$tools/gcc"
setup demo
like "root updates, then installs just what this purpose lacks" "$status $(<"$log")" \
    $'^0 update[^\n]*\ninstall [^\n]*--no-remove gcc libunwind-dev$'

machine 0 "libsigsegv-dev libunwind-dev"
STANDALONE=1 setup build
is "a standalone build needs neither library" "$status $(<"$log")" "0 "

machine 1000 libsigsegv-dev
stand_in sudo "[ \"\$1\" = -n ] || { echo sudo >>'$log'; \"\$@\"; }"
setup build
like "another user goes through sudo" "$status $(xargs <"$log")" \
    '^0 sudo update .* sudo install .* libsigsegv-dev$'

# cannot_install NAME REASON
cannot_install() {
    setup build
    like "$1, it names the packages" "$status $err" "^1 .*$2.*apt-get install libsigsegv-dev$"
}
machine 1000 libsigsegv-dev
cannot_install "without sudo" "no sudo"
stand_in sudo "exit 1"
cannot_install "where sudo cannot ask for a password" "no terminal"
is "and runs no apt-get" "$(<"$log")" ""
machine 0 libsigsegv-dev
stand_in apt-get "exit 100"
cannot_install "where apt-get fails" "apt-get failed"
rm "$tools/apt-get"
cannot_install "without apt-get" "no apt-get"

rm "$tools/dpkg-query"
setup build
is "on another distribution, libraries are left to the compiler" "$status $err" "0 "

run lib/package/setup --list ci
ci=$(tr ' ' '\n' <<<"$out")
is "a package is listed once" "$(sort <<<"$ci" | uniq -d)" ""
for purpose in build demo test test-all bench fuzz aarch64 lint; do
    run lib/package/setup --list $purpose
    is "ci includes $purpose" "$status $(tr ' ' '\n' <<<"$out" | grep -vxF "$ci")" "0 "
done

setup everything
like "an unknown purpose gets the usage" "$status $err" '^2 usage: .*build\|demo\|test'

done_testing
