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
    is "the extension builds with $*" "$status:$err" 0:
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

# Bit 10 of the mask of caught signals is SIGSEGV.
script "work(); print(int(open('/proc/self/status').read().split('SigCgt:')[1].split()[0], 16) >> 10 & 1)"
is "it has no SIGSEGV handler that faulthandler could take away" "$status:$out:$err" 0:.0:
done_testing
