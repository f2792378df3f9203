# `make fuzz` runs each libFuzzer target for FUZZ_SECONDS. Corpora, and inputs that fail, are kept in
# $(BUILD)/fuzz; a target replays an input that it is given as an argument.

FUZZ_SECONDS ?= 60
FUZZ_CC ?= clang
FUZZ := $(BUILD)/fuzz
FUZZ_RUN = mkdir -p $(FUZZ)/$(1)-corpus && $(FUZZ)/test/fuzz/$(1) $(FUZZ)/$(1)-corpus \
	-max_total_time=$(FUZZ_SECONDS) -timeout=60 -artifact_prefix=$(FUZZ)/$(1)- -print_final_stats=1 \
	-verbosity=0 -print_funcs=0

.PHONY: fuzz fuzz-programs

# These two are built by the make below, with a library that reports its coverage.
$(BUILD)/test/fuzz/options: test/fuzz/options.c lib/config/options.c lib/config/values.c \
		$(wildcard lib/config/*.h)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) -std=gnu11 $(LIBRARY_CPPFLAGS) $(WARNINGS) $(CFLAGS) -fsanitize=fuzzer,address,undefined \
		-fno-sanitize-recover=all $(filter %.c,$^) -o $@

$(BUILD)/test/fuzz/calls: test/fuzz/calls.c $(wildcard test/graph/*.h) \
		$(filter-out %/main.c %/modes.c,$(wildcard test/graph/*.c)) $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(CLIENT_CFLAGS) -Itest/graph $(CFLAGS) -fsanitize=fuzzer $(filter %.c,$^) $(CLIENT_LIBS) -o $@

# Tracing comparisons would fill libFuzzer's globals with heap addresses, and so pin objects.
fuzz-programs:
	$(MAKE) BUILD=$(FUZZ) CC=$(FUZZ_CC) $(FUZZ)/test/fuzz/options CFLAGS='-O1 -g'
	$(MAKE) BUILD=$(FUZZ) CC=$(FUZZ_CC) $(FUZZ)/test/fuzz/calls \
		CFLAGS='-O2 -g -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp,stack-depth'

fuzz:
	lib/package/setup fuzz
	$(MAKE) fuzz-programs
	$(call FUZZ_RUN,options) -dict=test/fuzz/options.dict -max_len=1200
	$(call FUZZ_RUN,calls) -max_len=4096 -len_control=0
