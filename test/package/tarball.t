#!/bin/bash
# From `make dist` to a client: the default build, with the user's own compiler and flags.
# shellcheck source=test/package/package.sh
. test/package/package.sh

name=brink-$version
prefix=$scratch/prefix
must "make dist" make dist BUILD="$scratch/dist"
listing=$(tar -tzf "$scratch/dist/$name.tar.gz")
is "the tarball has one top folder" "$(cut -d/ -f1 <<<"$listing" | sort -u)" "$name"
is "it has no outputs and no history" "$(grep -E '/(build|\.git|__pycache__)/|\.o$' <<<"$listing")" ""
is "it has all that the tests and CI need" \
    "$(grep -cxE "$name/(test/rules.mk|perf/run.py|examples/tree.c|.ci/run|.clang-tidy)" <<<"$listing")" 5
tar -xzf "$scratch/dist/$name.tar.gz" -C "$scratch"
cd "$scratch/$name" || exit 1
touch Makefile
must "make dist, from the tarball" make dist
run cmp "build/$name.tar.gz" "$scratch/dist/$name.tar.gz"
is "it gives the same bytes" "$status $out" "0 "

# A compiler that logs its commands. The first compilation goes on only when a second has begun.
cat >"$scratch/compiler" <<END
#!/bin/sh
echo "\$*" >>"$scratch/commands"
case " \$* " in *" -c "*)
    if mkdir "$scratch/first" 2>/dev/null; then
        timeout 60 sh -c 'until [ -e "$scratch/second" ]; do sleep 0.05; done' &&
            touch "$scratch/parallel"
    else
        touch "$scratch/second"
    fi
esac
exec clang "\$@"
END
chmod +x "$scratch/compiler"
settings=(CC="$scratch/compiler" CPPFLAGS=-DUSER_CPPFLAGS CFLAGS='-O1 -DUSER_CFLAGS'
    'LDFLAGS=-Wl,--build-id=0x0b21c0de' PREFIX="$prefix")
umask 077
must "make -j2 install" make -j2 install "${settings[@]}"
like "it tells of the GPL" "$out" "libsigsegv, which is under the GPL"

objects=$(find build/obj -name '*.[cS].o' | wc -l)
is "CC, CPPFLAGS and CFLAGS compiled all $objects objects" \
    "$(grep -c -e '-DUSER_CPPFLAGS .*-O1 -DUSER_CFLAGS .* -c ' "$scratch/commands")" "$objects"
like "LDFLAGS linked the library" "$(readelf -n "$prefix/lib/libbrink.so")" "Build ID: 0b21c0de"
is "-j ran two compilers at once" "$(cd "$scratch" && ls parallel)" parallel

is "the files are installed" "$(files "$prefix" | grep -vE '^(include/brink|share/doc/brink)/')" "\
include/brink-gc/gc.h
include/brink-gc/gc/gc.h
include/brink.h
lib/cmake/brink/brink-config-version.cmake
lib/cmake/brink/brink-config.cmake
lib/cmake/brink/brink-targets.cmake
lib/libbrink-gc.a
lib/libbrink-gc.so
lib/libbrink-gc.so.1
lib/libbrink-gc.so.1.$version
lib/libbrink.a
lib/libbrink.so
lib/libbrink.so.1
lib/libbrink.so.1.$version
lib/pkgconfig/brink-checked.pc
lib/pkgconfig/brink-clang.pc
lib/pkgconfig/brink-gc.pc
lib/pkgconfig/brink.pc
share/brink/brink-gdb.py
share/man/man3/brink.3
share/man/man7/brink-options.7"
is "everyone can read them, whatever the umask" "$(find "$prefix" ! -perm -444 -o -empty)" ""
is "the links are relative" "$(readlink "$prefix"/lib/libbrink.so{,.1} | xargs)" \
    "libbrink.so.1 libbrink.so.1.$version"
is "libunwind is not linked" "$(needed "$prefix/lib/libbrink.so")" libsigsegv.so.2

exports() {
    nm --defined-only --extern-only --format=just-symbols "$@" | sort
}
shared_names=$(exports --dynamic "$prefix/lib/libbrink.so")
like "the shared library exports the interface" "$shared_names" brink_collect_young
is "and nothing else" "$(grep -vxFf <(grep -rhoE 'brink_\w+' "$prefix/include") <<<"$shared_names")" ""
is "the static library exports the same" "$(exports "$prefix/lib/libbrink.a")" "$shared_names"

# Nothing that is installed may lead back to the sources.
mv "$scratch/$name" "$scratch/elsewhere"
cd "$client" || exit 1
check_pkg_config "$prefix/lib"
check_cmake "$prefix" libsigsegv.so.2
# shellcheck disable=SC2046 # a list of flags
must "pkg-config builds a checked client" cc client.c $(pkg-config --cflags --libs brink-checked) -o checked
LD_LIBRARY_PATH=$prefix/lib check_checked pkg-config ./checked
must "add_subdirectory" cmake -S . -B subdirectory -DBRINK_FOLDER="$scratch/elsewhere" \
    -DCMAKE_BUILD_TYPE=Debug -DCMAKE_C_COMPILER=clang
check_cmake_clients add_subdirectory subdirectory libsigsegv.so.2

# A loop that is wrong unless its compiler has had the flags, in a file without brink.h.
biased() {
    BRINK_OPTIONS=stress=10 run env LD_LIBRARY_PATH="$prefix/lib" "$2"
    is "$1: a biased loop is right, and arrays move" "$status $out$err" "0 right, moved"
}
for line in "gcc brink" "gcc brink -flto" "clang brink-clang" "clang brink-clang -flto" \
    "clang brink-clang -flto=thin"; do
    read -r compiler package flags <<<"$line"
    # shellcheck disable=SC2046,SC2086 # lists of flags
    must "$line: compiles" $compiler -O2 -Werror $(pkg-config --cflags $package) $flags -c biased*.c
    # shellcheck disable=SC2046,SC2086
    must "$line: links" $compiler -O2 -Werror biased*.o $(pkg-config --cflags --libs $package) $flags -o biased
    biased "$line" ./biased
done
for compiler in gcc clang; do
    must "CMake takes $compiler" cmake -S . -B "$compiler" -DCMAKE_PREFIX_PATH="$prefix" \
        -DWANTED_VERSION="$version" -DCMAKE_C_COMPILER="$compiler" -DCMAKE_C_FLAGS='-O2 -Werror -flto'
    must "and builds with it" cmake --build "$compiler" --target biased
    biased "CMake, $compiler" "$compiler/biased"
done
run clang -O2 -Werror -Wpedantic -isystem "$prefix/include" -c biased.c
like "plain clang is advised, from a system header too" "$status $err" "^0 .*pkg-config brink-clang"

# mnemonics BINARY FUNCTION
mnemonics() {
    objdump --disassemble="$2" --no-show-raw-insn "$1" | awk -F '[ \t]+' '/^ +[0-9a-f]+:/ { print $3 }'
}
must "a shared object builds" build_with_pkg_config module.so "" -shared -fPIC
for function in push attach; do
    wanted=$(mnemonics static $function | wc -l)
    for binary in shared module.so; do
        code=$(mnemonics $binary $function)
        like "$function in $binary is there" "$code" ret
        is "it makes no call" "$(grep -E '^(call|bl|blr)$' <<<"$code")" ""
        is "and is no longer than the static one" "$(($(wc -l <<<"$code") <= wanted))" 1
    done
done

touch "$prefix/lib/libother.a"
must "make uninstall" make -C "$scratch/elsewhere" uninstall BUILD="$scratch/none" PREFIX="$prefix"
is "it removes all of Brink's files, and no other" "$(files "$prefix")" lib/libother.a
is "and Brink's folders" "$(cd "$prefix" && find . -name '*brink*')" ""
is "and builds nothing" "$(find "$scratch" -maxdepth 1 -name none)" ""

done_testing
