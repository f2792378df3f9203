# The one-file examples, and the demo.

EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))

.PHONY: examples demo demo-run
examples: $(EXAMPLES)

$(EXAMPLES): $(BUILD)/%: %.c $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(CLIENT_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $< $(CLIENT_LIBS) -o $@

# A second make, because this one may have started before there was a compiler.
demo:
	@lib/package/setup demo
	@$(MAKE) --no-print-directory --silent demo-run

# FILE is one path, which may have spaces, or else a list of paths and patterns. WORD asks for the
# places of one word.
DEMO_SOURCES = $(sort $(shell find $(wildcard lib trap arch test perf examples) -name '*.[chS]'))
demo-run: export DEMO_INPUT = $(or $(FILE),$(DEMO_SOURCES))
demo-run: export DEMO_WORD = $(WORD)
demo-run: $(BUILD)/examples/word_index
	@if [ -e "$$DEMO_INPUT" ]; then set -- "$$DEMO_INPUT"; else set -- $$DEMO_INPUT; fi; \
		$< $${DEMO_WORD:+-w "$$DEMO_WORD"} "$$@"
