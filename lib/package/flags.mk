# The flags that programs need. The Makefile, the pkg-config files and the CMake package all take
# them from here, so each stays one line of the form NAME := FLAGS.

# What keeps each compiler from hiding arrays: see lib/brink/loops.h. gcc needs the header in every
# file, whether that includes brink.h or not.
EVERY_FILE_CFLAGS := -includebrink/loops.h
CLANG_CFLAGS := --start-no-unused-arguments -mllvm -disable-lsr --end-no-unused-arguments -DBRINK_IMPL_NO_STRENGTH_REDUCTION

# With link-time optimisation the linker compiles, so it needs the flag too. It refuses that unless
# its plug-in is loaded, which -flto sees to.
CLANG_LDFLAGS := -flto -Wl,-plugin-opt=-disable-lsr
