# The Scheme interpreter: on Brink, on Brink without traps, and on the Boehm collector.

SCHEME_SOURCES := $(wildcard examples/scheme/*.c)
SCHEME_DEPS := $(SCHEME_SOURCES) $(wildcard examples/scheme/*.h) $(BUILD)/configuration
SCHEME_COMPILE = $(CC) $(CLIENT_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $(SCHEME_SOURCES) -o $@

$(BUILD)/examples/scheme: $(SCHEME_DEPS) $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(SCHEME_COMPILE) $(CLIENT_LIBS)

$(BUILD)/examples/scheme-checked: $(SCHEME_DEPS) $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(SCHEME_COMPILE) -DBRINK_CHECKED $(CLIENT_LIBS)

$(BUILD)/examples/scheme-boehm: $(SCHEME_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(SCHEME_COMPILE) -DSCHEME_BOEHM -lgc

.PHONY: examples
examples: $(BUILD)/examples/scheme $(BUILD)/examples/scheme-checked

TEST_NEEDS += $(BUILD)/examples/scheme-boehm
