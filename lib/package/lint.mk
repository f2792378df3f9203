# `make lint`: formatting, clang-tidy, shellcheck, flake8 and mypy, the order of the layers and the type check. It
# reports every finding before it fails. LINT_FILES narrows the first two.

SOURCE_FOLDERS := lib trap arch test perf examples
LINT_FILES ?= $(sort $(shell find $(SOURCE_FOLDERS) -name '*.[ch]' -o -name '*.cc' -o -name '*.cpp'))
LINT_SCRIPTS = $(shell grep -rlE '^.(!/(usr/)?bin/(env )?(ba)?sh| shellcheck shell=)' .ci \
	$(SOURCE_FOLDERS))
LINT_PYTHON = $(sort $(shell find $(SOURCE_FOLDERS) -name '*.py'))

# Headers are checked through the files that include them.
TIDY_FILES = $(filter-out %.h,$(LINT_FILES))

PYTHON_HEADERS = $(shell python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')
tidy_arch = $(if $(filter arch/%,$(1)),$(word 2,$(subst /, ,$(1))),$(ARCH))
tidy_library_flags = -std=gnu11 $(filter-out -Iarch/%,$(LIBRARY_CPPFLAGS)) -Iarch/$(1) \
	$(if $(filter-out generic $(ARCH),$(1)),--target=$(1)-linux-gnu)
tidy_client_flags = $(if $(filter %.c,$(1)),-std=gnu11,-std=gnu++17) -D_GNU_SOURCE -I. -Ilib \
	-Ilib/boehm/include -Iarch/$(ARCH) -Itest/support -Itest/graph -Iperf/include -DCONTENDER_BRINK \
	$(if $(filter examples/python/%,$(1)),-isystem $(PYTHON_HEADERS))
tidy_flags = $(if $(filter lib/% trap/% arch/%,$(1)), \
	$(call tidy_library_flags,$(call tidy_arch,$(1))),$(call tidy_client_flags,$(1)))

# The library alone, as each compiler sees it in each build.
STRICT_WARNINGS := $(WARNINGS) -Werror -Wsign-conversion -Wpointer-arith -Wold-style-definition \
	-Wmissing-declarations -Wredundant-decls -Wnested-externs -Wimplicit-fallthrough \
	-Wswitch-enum -Wdouble-promotion
TYPE_CHECKS := $(foreach compiler,gcc clang,lint-types-$(compiler)-0 lint-types-$(compiler)-1)

.PHONY: lint lint-format lint-tidy lint-scripts lint-python lint-layers lint-types

lint:
	@lib/package/setup lint
	@$(MAKE) --no-print-directory --keep-going --output-sync \
		$(if $(findstring -j,$(MAKEFLAGS)),,-j$(shell nproc)) \
		lint-format lint-scripts lint-python lint-layers lint-types lint-tidy

lint-format:
	@clang-format --dry-run -Werror $(LINT_FILES)

lint-scripts:
	@shellcheck --external-sources $(LINT_SCRIPTS)

# gdb's module exists only inside gdb.
lint-python:
	@flake8 --max-line-length=120 --extend-ignore=E203 $(LINT_PYTHON)
	@mypy --cache-dir=$(BUILD)/lint/mypy --ignore-missing-imports --disallow-untyped-defs \
		--no-error-summary $(filter-out perf/test_%,$(LINT_PYTHON))

lint-layers:
	@lib/package/check-layers

# A second make, so that no other target pays for listing the files.
lint-tidy:
	@$(MAKE) --no-print-directory $(TIDY_FILES:%=%.tidy)

# Following paths through loops takes nine tenths of the time, so it has a quarter of its usual
# budget for each function. The last flag silences the count of warnings in system headers.
TIDY_NODES ?= 56000
%.tidy: FORCE
	@clang-tidy --quiet $* -- $(call tidy_flags,$*) $(TIDY_FLAGS) \
		-Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES) -fno-caret-diagnostics

lint-types: $(TYPE_CHECKS)

# Optimised, because some warnings come only from the optimiser.
lint-types-%: FORCE
	@$(MAKE) --no-print-directory --silent BUILD=$(BUILD)/lint/$* CC=$(word 1,$(subst -, ,$*)) \
		STANDALONE=$(word 2,$(subst -, ,$*)) CFLAGS='-O2 $(STRICT_WARNINGS)' all
