# Builds Brink into $(BUILD). INSTALL lists the targets and the variables.

BUILD ?= build
CFLAGS ?= -O2 -g
# STANDALONE=1 builds without libsigsegv and libunwind.
STANDALONE ?= 0

VERSION := $(shell sed -n 's/^\#define BRINK_VERSION_STRING "\(.*\)"/\1/p' lib/brink.h)
include lib/package/settings.mk
SONAME := libbrink.so.$(SOVERSION)
GC_SONAME := libbrink-gc.so.$(SOVERSION)

# Each step prints one short line. V=1 prints its commands instead, and make -s neither.
IS_SILENT := $(findstring s,$(firstword -$(MAKEFLAGS)))$(filter 1,$(V))
ifneq ($(V),1)
.SILENT:
MAKEFLAGS += --no-print-directory
endif
step = $(if $(IS_SILENT),,$(info $(1) $(patsubst $(BUILD)/%,%,$@)))

PROCESSOR := $(firstword $(subst -, ,$(shell $(CC) -dumpmachine)))
ARCH ?= $(if $(wildcard arch/$(PROCESSOR)),$(PROCESSOR),generic)
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
	-Wwrite-strings -Wformat=2 -Wundef -Wvla

LEFT_OUT := $(if $(filter 1,$(STANDALONE)),$(DEFAULT_ONLY),$(STANDALONE_ONLY))
LIBRARY_LIBS := $(if $(filter 1,$(STANDALONE)),$(STANDALONE_LIBS),$(DEFAULT_LIBS))
GC_SOURCES := $(wildcard $(GC_SOURCE_PATTERNS))
SOURCES := $(filter-out $(LEFT_OUT) $(GC_SOURCES),$(wildcard $(SOURCE_PATTERNS) arch/$(ARCH)/*.[cS]))
OBJECTS := $(SOURCES:%=$(BUILD)/obj/%.o)
GC_OBJECTS := $(GC_SOURCES:%=$(BUILD)/obj/%.o)
GC_HEADERS := $(GC_HEADER_NAMES:%=$(BUILD)/include/brink-gc/%)
HEADERS := $(patsubst lib/%,$(BUILD)/include/%,lib/brink.h $(wildcard lib/brink/*.h)) \
	$(BUILD)/include/brink/probe.h

LIBRARY_CPPFLAGS := $(LIBRARY_DEFINES) -I. -Ilib -Iarch/$(ARCH)
LIBRARY_CFLAGS := $(LIBRARY_FLAGS) $(if $(findstring musl-gcc,$(CC)),,$(UNWIND_FLAGS))

# For programs that are built against the library in $(BUILD).
IS_CLANG := $(findstring clang,$(shell $(CC) --version))
CLIENT_DEPS := $(BUILD)/libbrink.a $(HEADERS)
CLIENT_CFLAGS = -std=gnu11 -D_GNU_SOURCE -I$(BUILD)/include $(WARNINGS) $(EVERY_FILE_CFLAGS) \
	$(if $(IS_CLANG),$(CLANG_CFLAGS))
CLIENT_LIBS := $(BUILD)/libbrink.a $(LIBRARY_LIBS)

# The same for programs that are written for Boehm. Their loops need no flags.
GC_CLIENT_DEPS := $(BUILD)/libbrink-gc.a $(GC_HEADERS) $(CLIENT_DEPS)
GC_CLIENT_CFLAGS := -std=gnu11 -D_GNU_SOURCE -I$(BUILD)/include/brink-gc -I$(BUILD)/include $(WARNINGS)
GC_CLIENT_LIBS := $(BUILD)/libbrink-gc.a $(CLIENT_LIBS)

.PHONY: all clean FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/libbrink.a $(BUILD)/libbrink.so $(HEADERS) \
	$(BUILD)/libbrink-gc.a $(BUILD)/libbrink-gc.so $(GC_HEADERS)

# Rewritten only when the configuration changes, which rebuilds everything.
CONFIGURATION := $(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $(ARCH) $(STANDALONE) $(LIBRARY_CFLAGS)
$(BUILD)/configuration: FORCE
	@mkdir -p $(@D)
	@echo '$(CONFIGURATION)' | cmp -s - $@ || echo '$(CONFIGURATION)' > $@

$(BUILD)/obj/%.o: % $(BUILD)/configuration
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(LIBRARY_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) $(LIBRARY_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/brink.o: $(OBJECTS)
$(BUILD)/obj/brink-gc.o: $(GC_OBJECTS)
$(BUILD)/obj/brink.o $(BUILD)/obj/brink-gc.o:
	$(CC) -r -nostdlib $^ -o $@
	$(OBJCOPY) $(LOCALISE_FLAGS) $@

$(BUILD)/libbrink.a $(BUILD)/libbrink-gc.a: $(BUILD)/lib%.a: $(BUILD)/obj/%.o
	$(call step,AR)
	rm -f $@
	$(AR) rcs $@ $<

$(BUILD)/$(SONAME).$(VERSION): $(OBJECTS) lib/package/exports.map
	$(call step,LD)
	$(CC) $(CFLAGS) -shared -Wl,-soname,$(SONAME) $(SHARED_LDFLAGS) \
		-Wl,--version-script=lib/package/exports.map $(LDFLAGS) $(OBJECTS) $(LIBRARY_LIBS) -o $@

$(BUILD)/$(GC_SONAME).$(VERSION): $(GC_OBJECTS) $(BUILD)/libbrink.so lib/package/gc-exports.map
	$(call step,LD)
	$(call link_gc,$(GC_SONAME))

# $(call link_gc,SONAME)
link_gc = $(CC) $(CFLAGS) -shared -Wl,-soname,$(1) $(SHARED_LDFLAGS) \
	-Wl,--version-script=lib/package/gc-exports.map $(LDFLAGS) $(GC_OBJECTS) $(BUILD)/libbrink.so \
	-pthread -o $@

$(BUILD)/libbrink.so $(BUILD)/libbrink-gc.so: %: %.$(SOVERSION).$(VERSION)
	ln -sf $(<F) $@.$(SOVERSION)
	ln -sf $(@F).$(SOVERSION) $@

$(GC_HEADERS): $(BUILD)/include/brink-gc/%: lib/boehm/include/%
	@mkdir -p $(@D)
	cp $< $@

$(BUILD)/include/brink/probe.h: arch/$(ARCH)/brink/probe.h $(BUILD)/configuration
	@mkdir -p $(@D)
	cp $< $@

$(BUILD)/include/%.h: lib/%.h
	@mkdir -p $(@D)
	cp $< $@

clean:
	rm -rf $(BUILD)

-include $(OBJECTS:.o=.d) $(GC_OBJECTS:.o=.d)
include $(wildcard lib/package/rules.mk examples/rules.mk examples/*/rules.mk test/rules.mk perf/rules.mk)
