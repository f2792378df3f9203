# Builds Brink into $(BUILD). INSTALL lists the targets and the variables.

BUILD ?= build
CFLAGS ?= -O2 -g
# STANDALONE=1 builds without libsigsegv and libunwind.
STANDALONE ?= 0

VERSION := $(shell sed -n 's/^\#define BRINK_VERSION_STRING "\(.*\)"/\1/p' lib/brink.h)
SONAME := libbrink.so.0

PROCESSOR := $(firstword $(subst -, ,$(shell $(CC) -dumpmachine)))
ARCH ?= $(if $(wildcard arch/$(PROCESSOR)),$(PROCESSOR),generic)
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
	-Wwrite-strings -Wformat=2 -Wundef -Wvla

ifeq ($(STANDALONE),1)
LEFT_OUT := trap/dispatch_libsigsegv.c trap/unwind_libunwind.c
LIBRARY_LIBS := -pthread
else
LEFT_OUT := trap/dispatch_direct.c trap/unwind_none.c
LIBRARY_LIBS := -lsigsegv -ldl -pthread
endif

SOURCES := $(filter-out $(LEFT_OUT),$(wildcard lib/*/*.c trap/*.c arch/$(ARCH)/*.[cS]))
OBJECTS := $(SOURCES:%=$(BUILD)/obj/%.o)
HEADERS := $(patsubst lib/%,$(BUILD)/include/%,lib/brink.h $(wildcard lib/brink/*.h)) \
	$(BUILD)/include/brink/probe.h

# The collector reads words whatever their declared type, so aliasing rules are off. Unwind tables
# let exceptions and cancellation pass through callbacks, but musl-gcc borrows an unwinder that was
# built for glibc and cannot be linked. Calls are bound at load time, because lazy binding in a signal
# handler would save every vector register on what may be a tiny stack.
LIBRARY_CPPFLAGS := -D_GNU_SOURCE -DBRINK_IMPL_LIBRARY -DBRINK_CHECKED -DBRINK_SAFE_LOOPS -I. -Ilib -Iarch/$(ARCH)
EXCEPTIONS := $(if $(findstring musl-gcc,$(CC)),,-fexceptions)
LIBRARY_CFLAGS := -std=gnu11 -fPIC -fvisibility=hidden -fno-strict-aliasing $(EXCEPTIONS) -fno-lto \
	-fno-plt

# For programs that are built against the library in $(BUILD).
include lib/package/flags.mk
IS_CLANG := $(findstring clang,$(shell $(CC) --version))
CLIENT_DEPS := $(BUILD)/libbrink.a $(HEADERS)
CLIENT_CFLAGS = -std=gnu11 -D_GNU_SOURCE -I$(BUILD)/include $(WARNINGS) $(EVERY_FILE_CFLAGS) \
	$(if $(IS_CLANG),$(CLANG_CFLAGS))
CLIENT_LIBS := $(BUILD)/libbrink.a $(LIBRARY_LIBS)

.PHONY: all clean FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/libbrink.a $(BUILD)/libbrink.so $(HEADERS)

# Rewritten only when the configuration changes, which rebuilds everything.
CONFIGURATION := $(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $(ARCH) $(STANDALONE)
$(BUILD)/configuration: FORCE
	@mkdir -p $(@D)
	@echo '$(CONFIGURATION)' | cmp -s - $@ || echo '$(CONFIGURATION)' > $@

$(BUILD)/obj/%.o: % $(BUILD)/configuration
	@mkdir -p $(@D)
	$(CC) $(LIBRARY_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) $(LIBRARY_CFLAGS) -MMD -MP -c $< -o $@

# One object in which only the interface is global, so that static links see no other name.
$(BUILD)/obj/brink.o: $(OBJECTS)
	$(CC) -r -nostdlib $^ -o $@
	$(OBJCOPY) --localize-hidden $@

$(BUILD)/libbrink.a: $(BUILD)/obj/brink.o
	rm -f $@
	$(AR) rcs $@ $<

# Never unloaded: it holds signal handlers and thread destructors.
$(BUILD)/libbrink.so.$(VERSION): $(OBJECTS) lib/package/exports.map
	$(CC) $(CFLAGS) -shared -Wl,-soname,$(SONAME) -Wl,-z,nodelete -Wl,-z,now \
		-Wl,--version-script=lib/package/exports.map $(LDFLAGS) $(OBJECTS) $(LIBRARY_LIBS) -o $@

$(BUILD)/libbrink.so: $(BUILD)/libbrink.so.$(VERSION)
	ln -sf $(<F) $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

$(BUILD)/include/brink/probe.h: arch/$(ARCH)/brink/probe.h $(BUILD)/configuration
	@mkdir -p $(@D)
	cp $< $@

$(BUILD)/include/%.h: lib/%.h
	@mkdir -p $(@D)
	cp $< $@

clean:
	rm -rf $(BUILD)

-include $(OBJECTS:.o=.d)
include $(wildcard lib/package/rules.mk examples/rules.mk examples/*/rules.mk test/rules.mk perf/rules.mk)
