#!/bin/bash
# The extension works with faulthandler on and off, on threads, after fork and while Python exits.
# shellcheck source=examples/tap.sh
. examples/tap.sh

build=$(realpath "${BUILD:-build}")
python=${PYTHON:-python3}
headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')

# builds FLAGS...
builds() {
    run cc -O2 -Wall -Wextra -Werror -shared -fPIC "$@" -I"$build/include" -isystem "$headers" \
        examples/python/wordcount.c -L"$build" -lbrink -Wl,-rpath,"$build" -o "$scratch/wordcount.so"
    is "the extension builds with ${*:-traps}" "$status:$err" 0:
}

# script CODE
script() {
    PYTHONPATH=$scratch run "$python" -B -c "
import atexit, faulthandler, os, threading
def work():
    import wordcount
    counter, before = wordcount.Counter(), wordcount.collections()
    for i in range(20000):
        counter.add(str(i * 7919 % 500))
    assert all(counter.count(str(i)) == 40 for i in range(500)) and wordcount.collections() > before
    os.write(1, b'.')
$1"
}

# works CODE DOTS
works() {
    script "$1"
    is "$1" "$status:$out:$err" "0:$2:"
}

builds -DBRINK_CHECKED
works "work()" .
works "faulthandler.enable(); work()" .
works "work(); faulthandler.enable(); work()" ..
works "faulthandler.enable(); work(); faulthandler.disable(); work()" ..
works "faulthandler.enable(); work(); atexit.register(work)" ..
works "for _ in range(4): threading.Thread(target=work).start()" ....
works "work(); os.fork() or (work(), os._exit(0)); os.wait()" ..

builds
script "faulthandler.enable(); work(); faulthandler.disable(); work()" 2>/dev/null
is "with traps it dies when faulthandler goes, which is why it has none" "$status:$out" "139:."
done_testing
