#!/bin/bash
# From a git URL to a client: the standalone build, staged under DESTDIR, in awkward directories.
# shellcheck source=test/package/package.sh
. test/package/package.sh

# A repository of its own, so that this tests the sources as they are, with or without a history.
unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
publish() (
    git init --quiet --bare --initial-branch=main "$scratch/brink.git" || exit
    export GIT_DIR=$scratch/brink.git GIT_WORK_TREE=$PWD
    git add .gitignore Makefile CMakeLists.txt LICENSE lib trap arch docs &&
        git -c user.name=test -c user.email=test@localhost commit --quiet -m Snapshot
)
must "a repository holds the sources" publish
must "git clone" git clone --quiet "file://$scratch/brink.git" "$scratch/clone"
cd "$scratch/clone" || exit 1

must "FetchContent" cmake -S "$client" -B "$scratch/fetched here" -DBRINK_URL="file://$scratch/brink.git" \
    -DBRINK_STANDALONE=ON -DCMAKE_BUILD_TYPE=Debug
check_cmake_clients FetchContent "$scratch/fetched here" ""

# Headers that fail stand in for libraries that are not installed.
mkdir "$scratch/absent"
echo '#error absent' | tee "$scratch/absent/sigsegv.h" >"$scratch/absent/libunwind.h"
absent=CPPFLAGS=-I$scratch/absent
run make -j2 "$absent"
like "make names missing libraries, and the way round them" "$status $err" \
    "^2 .*apt-get install libsigsegv-dev libunwind-dev.*make STANDALONE=1"
is "before it compiles anything" "$(find build -name '*.o')" ""
run make CC=false
like "make names a compiler that does not work" "$status $err" '^2 .*"false .*" cannot compile C'

prefix="$scratch/my prefix & more"
stage="$scratch/it's staged"
settings=("$absent" STANDALONE=1 CFLAGS=-O0 PREFIX="$prefix" INCLUDEDIR="$prefix/include/gc"
    MANDIR="$prefix/man")
must "make install, staged" make -j2 install "${settings[@]}" DESTDIR="$stage"
like "it says which build it is" "$out" "the standalone build"
is "nothing is outside DESTDIR" "$(find "$scratch" -maxdepth 1 -name 'my*')" ""
is "no file names DESTDIR" "$(grep -rlF "s staged" "$stage")" ""
is "INCLUDEDIR and MANDIR are honoured" "$(files "$stage$prefix" | grep '/brink\.[h3]$' | xargs)" \
    "include/gc/brink.h man/man3/brink.3"
is "the library needs only the C library" "$(needed "$stage$prefix/lib/libbrink.so")" ""
is "the clone is still clean" "$(git status --porcelain)" ""

cp -a "$stage$prefix" "$scratch/moved"
check_cmake "$scratch/moved" ""
is "pkg-config follows a moved tree" \
    "$(PKG_CONFIG_LIBDIR=$scratch/moved/lib/pkgconfig pkg-config --define-prefix --cflags brink | xargs)" \
    "-I$scratch/moved/include/gc -includebrink/loops.h"

must "make uninstall, staged" make uninstall "${settings[@]}" DESTDIR="$stage"
is "it leaves no file" "$(files "$stage")" ""

must "make install, with another LIBDIR" make install "${settings[@]}" LIBDIR="$prefix/lib64"
must "and again, over itself" make install "${settings[@]}" LIBDIR="$prefix/lib64"
like "it says how to find the library" "$out" "$prefix/lib64 to LD_LIBRARY_PATH"
check_pkg_config "$prefix/lib64"

mkdir "$scratch/tools"
cat >"$scratch/tools/ldconfig" <<END
#!/bin/sh
if [ \$# = 0 ]; then echo "cache rebuilt"; else echo "$scratch/system/lib: (from ld.so.conf)"; fi
END
chmod +x "$scratch/tools/ldconfig"
PATH=$scratch/tools:$PATH run make install "${settings[@]}" PREFIX="$scratch/system"
like "ldconfig runs for a directory that the loader searches" "$out" "cache rebuilt"
PATH=$scratch/tools:$PATH run make install "${settings[@]}"
is "and for no other" "$status $(grep -c "cache rebuilt" <<<"$out")" "0 0"

run make install "${settings[@]}" PREFIX=relative
like "a relative prefix is refused" "$status $err" '^2 .*PREFIX must be an absolute path, not "relative"'
is "before anything is written" "$(find . -maxdepth 1 -name relative)" ""

done_testing
