# What the Makefile and CMakeLists.txt both build from, and what the pkg-config files and the CMake
# package hand on to programs. CMake reads this too, so each setting stays one line of the form
# NAME := WORDS, with no variables in it.

SOVERSION := 1

# The processor's folder of arch/ is added to these. Each build leaves out the other's files.
SOURCE_PATTERNS := lib/*/*.c trap/*.c
DEFAULT_ONLY := trap/dispatch_libsigsegv.c trap/unwind_libunwind.c
STANDALONE_ONLY := trap/dispatch_direct.c trap/unwind_none.c
DEFAULT_LIBS := -lsigsegv -ldl -pthread
STANDALONE_LIBS := -pthread

# libbrink-gc is built from these, and libbrink is not. Its headers go in a folder of their own.
GC_SOURCE_PATTERNS := lib/boehm/*.c
GC_HEADER_NAMES := gc.h gc/gc.h

LIBRARY_DEFINES := -D_GNU_SOURCE -DBRINK_IMPL_LIBRARY -DBRINK_CHECKED -DBRINK_SAFE_LOOPS

# The collector reads words whatever their declared type, so aliasing rules are off. Calls are bound
# at load time, because lazy binding in a signal handler would save every vector register on what may
# be a tiny stack.
LIBRARY_FLAGS := -std=gnu11 -fPIC -fvisibility=hidden -fno-strict-aliasing -fno-lto -fno-plt

# These let exceptions and cancellation pass through callbacks. musl-gcc goes without, as it borrows
# an unwinder that was built for glibc and cannot be linked.
UNWIND_FLAGS := -fexceptions

# The shared library is never unloaded: it holds signal handlers and thread destructors.
SHARED_LDFLAGS := -Wl,-z,nodelete -Wl,-z,now

# The static library is one object in which only the interface is global. A symbol in a section
# group cannot be made local: the linker would keep that group and drop another object's, whose code
# would be left without the symbol.
LOCALISE_FLAGS := --remove-section=.group --localize-hidden

# What keeps each compiler from hiding arrays: see lib/brink/loops.h. gcc needs the header in every
# file, whether that includes brink.h or not.
EVERY_FILE_CFLAGS := -includebrink/loops.h
CLANG_CFLAGS := --start-no-unused-arguments -mllvm -disable-lsr --end-no-unused-arguments -DBRINK_IMPL_NO_STRENGTH_REDUCTION

# With link-time optimisation the linker compiles, so it needs the flag too. It refuses that unless
# its plug-in is loaded, which -flto sees to.
CLANG_LDFLAGS := -flto -Wl,-plugin-opt=-disable-lsr
