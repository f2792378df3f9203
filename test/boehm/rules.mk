# The tests of gc.h: one program on Brink, and the same on Boehm. For Debian's programs there is a
# stand-in for Boehm's shared library, which is never installed.

BOEHM_CASES := $(wildcard test/boehm/*.c)
BOEHM_TEST := $(BUILD)/test/boehm/interface

$(BOEHM_TEST): $(BOEHM_CASES) test/boehm/cases.h $(BUILD)/test/support/tap.o $(GC_CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(GC_CLIENT_CFLAGS) -Itest/support $(CFLAGS) $(LDFLAGS) $(filter %.c %.o,$^) \
		$(GC_CLIENT_LIBS) -o $@

$(BOEHM_TEST)-on-boehm: $(BOEHM_CASES) test/boehm/cases.h $(BUILD)/test/support/tap.o
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) -std=gnu11 -D_GNU_SOURCE -Itest/support $(CFLAGS) $(LDFLAGS) $(filter %.c %.o,$^) -lgc \
		-pthread -o $@

$(BUILD)/test/boehm/stand-in/libgc.so.1: $(GC_OBJECTS) $(BUILD)/libbrink.so
	@mkdir -p $(@D)
	$(call step,LD)
	$(call link_gc,libgc.so.1)

TEST_NEEDS += $(BOEHM_TEST) $(BOEHM_TEST)-on-boehm $(BUILD)/test/boehm/stand-in/libgc.so.1
