# Each C file in one of these folders is a test program, and each executable *.t file a test script.
# All print TAP. Programs in test/unit see the library's own headers and objects.

TEST_AREAS := unit core soundness limits process hosts features observe incremental helpers
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard $(TEST_AREAS:%=test/%/*.c)))
TEST_SCRIPTS := $(wildcard test/*/*.t examples/*.t examples/*/*.t perf/*.t)
TEST_SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(wildcard test/support/*.c))
TEST_CFLAGS := $(CLIENT_CFLAGS) -Itest/support

# What a test script needs built. The rules.mk of each area adds to it.
TEST_NEEDS += $(TEST_PROGRAMS) $(BUILD)/link-flags

# What test-all and test-run run, and what they run each through.
# The longest starts first, so that it does not run on alone at the end.
LONGEST_TEST := test/tools/sanitizers.t
TESTS ?= $(LONGEST_TEST) $(TEST_PROGRAMS) $(BOEHM_TEST) $(BOEHM_TEST)-on-boehm \
	$(filter-out $(LONGEST_TEST),$(TEST_SCRIPTS))
TEST_RUNNER ?= timeout 600
TEST_JOBS ?= $(shell nproc)

include $(wildcard test/*/rules.mk)

# `make test` touches every feature within three minutes, build included. It leaves out the matrices
# of compilers, tools and modes, and the programs that fill a large heap.
QUICK_PROGRAMS := $(BUILD)/test/graph/graph $(BOEHM_TEST) \
	$(filter-out $(addprefix $(BUILD)/test/limits/,refusals heap_limit deep cliffs steady),$(TEST_PROGRAMS))
QUICK_SCRIPTS := examples/scheme/scheme.t examples/examples.t $(wildcard test/observe/*.t test/docs/*.t)

.PHONY: test test-all test-rest test-programs test-quick-programs test-run
.SECONDARY: $(TEST_SUPPORT)

$(BUILD)/test/support/%.o: test/support/%.c $(HEADERS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(TEST_CFLAGS) -Iarch/$(ARCH) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/test/unit/%: test/unit/%.c $(BUILD)/test/support/tap.o $(OBJECTS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) -std=gnu11 -D_GNU_SOURCE -I. -Ilib -Iarch/$(ARCH) -Itest/support $(WARNINGS) $(CFLAGS) \
		-MMD -MP $(LDFLAGS) $(filter %.c %.o,$^) $(LIBRARY_LIBS) -o $@

$(BUILD)/test/%: test/%.c $(TEST_SUPPORT) $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(TEST_CFLAGS) -Iarch/$(ARCH) $(CFLAGS) -MMD -MP $(LDFLAGS) $< $(TEST_SUPPORT) \
		$(CLIENT_LIBS) -o $@

# For scripts that link programs of their own.
$(BUILD)/link-flags: $(CLIENT_DEPS)
	@echo '$(CLIENT_LIBS)' >$@

test-programs: all $(TEST_NEEDS) examples perf-programs

test-run:
	BUILD=$(BUILD) prove --timer -j$(TEST_JOBS) --exec '$(TEST_RUNNER)' $(TESTS)

test-quick-programs: all $(QUICK_PROGRAMS) $(OBSERVED) $(OBSERVED)_plain $(BUILD)/link-flags examples

IN_PARALLEL = $(if $(findstring -j,$(MAKEFLAGS)),,-j$(TEST_JOBS))

# Tests that are chosen by name may need anything.
ifeq ($(origin TESTS),file)
test:
	lib/package/setup test
	$(MAKE) $(IN_PARALLEL) test-quick-programs
	$(MAKE) test-run TESTS='$(QUICK_SCRIPTS) $(QUICK_PROGRAMS)'
else
test: test-all
endif

# TEST_ALL asks each test for its long form.
test-all:
	lib/package/setup test-all
	$(MAKE) $(IN_PARALLEL) test-programs
	TEST_ALL=1 $(MAKE) test-run

# The same, less what `make test` has run and has no long form.
LONG_FORMS := $(BUILD)/test/soundness/string_functions examples/scheme/scheme.t
test-rest:
	$(MAKE) test-all TESTS='$(filter-out $(filter-out $(LONG_FORMS),$(QUICK_SCRIPTS) $(QUICK_PROGRAMS)),$(TESTS))'

-include $(wildcard $(BUILD)/test/*/*.d)
