# The benchmarks. perf/README.md describes the targets.

PYTHON ?= python3
PERF := $(BUILD)/perf

# Brink is linked statically, and so is Boehm where it can be. No peer pays for a PLT stub, and the
# compiler may not remove a malloc and its free.
PERF_CFLAGS := -Iperf/include -pthread -fno-plt -fno-builtin-malloc -fno-builtin-calloc \
	-fno-builtin-free
PERF_HEADERS := $(wildcard perf/include/*.h)

PERF_FLAGS_brink := -DCONTENDER_BRINK
PERF_FLAGS_checked := -DCONTENDER_BRINK -DBRINK_CHECKED
PERF_FLAGS_sites := -DCONTENDER_BRINK -DBRINK_SITES
PERF_FLAGS_boehm := -DCONTENDER_BOEHM
PERF_FLAGS_brink-gc := -DCONTENDER_BOEHM -I$(BUILD)/include/brink-gc
PERF_FLAGS_glibc := -DCONTENDER_GLIBC
PERF_FLAGS_mimalloc := -DCONTENDER_MIMALLOC
PERF_LIBS_boehm = $(or $(wildcard $(shell $(CC) -print-file-name=libgc.a)),-lgc) -ldl
PERF_LIBS_brink-gc := $(PERF)/brink_gc_figures.o $(GC_CLIENT_LIBS)
PERF_LIBS_mimalloc := -lmimalloc

perf_uses_brink = $(filter -DCONTENDER_BRINK,$(PERF_FLAGS_$(1)))
perf_compile = $(CC) $(CLIENT_CFLAGS) $(PERF_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $< -o $@
perf_link = $(PERF_FLAGS_$(1)) $(if $(call perf_uses_brink,$(1)),$(CLIENT_LIBS),$(PERF_LIBS_$(1))) -lm

# $(call perf_rule,CONTENDER,FOLDER) builds perf/FOLDER/NAME.c as $(PERF)/NAME-CONTENDER.
define perf_rule
$(PERF)/%-$(1): perf/$(2)/%.c $(PERF_HEADERS) $(BUILD)/configuration \
		$(if $(call perf_uses_brink,$(1)),$(CLIENT_DEPS)) \
		$(if $(filter brink-gc,$(1)),$(PERF)/brink_gc_figures.o $(GC_CLIENT_DEPS))
	@mkdir -p $$(@D)
	$$(call step,CC)
	$$(perf_compile) $$(call perf_link,$(1))
endef

PERF_CONTENDERS := brink checked boehm glibc mimalloc
$(foreach contender,$(PERF_CONTENDERS) brink-gc sites,$(foreach folder,workloads experiments, \
	$(eval $(call perf_rule,$(contender),$(folder)))))

# The Scheme interpreter, with its collector's figures printed at exit.
PERF_SCHEMES := $(addprefix $(PERF)/scheme-,brink checked boehm brink-gc)
$(PERF_SCHEMES): $(PERF)/scheme-%: perf/monitor.c $(PERF_HEADERS) $(SCHEME_DEPS) \
		$(PERF)/brink_gc_figures.o $(GC_CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(perf_compile) $(SCHEME_SOURCES) $(if $(filter boehm brink-gc,$*),-DSCHEME_BOEHM) $(call perf_link,$*)

$(PERF)/brink_gc_figures.o: perf/brink_gc_figures.c $(PERF_HEADERS) $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(perf_compile) -c

$(PERF)/launch: perf/launch.c $(PERF_HEADERS) $(BUILD)/configuration
	@mkdir -p $(@D)
	$(call step,CC)
	$(perf_compile)

# $(call perf_programs,NAMES,CONTENDERS)
perf_programs = $(foreach name,$(1),$(2:%=$(PERF)/$(name)-%))

PERF_WORKLOADS := $(basename $(notdir $(wildcard perf/workloads/*.c)))
PERF_PROGRAMS := $(PERF)/launch $(PERF_SCHEMES) \
	$(call perf_programs,$(PERF_WORKLOADS) allocation_cost one_object,$(PERF_CONTENDERS)) \
	$(call perf_programs,$(PERF_WORKLOADS),brink-gc) \
	$(call perf_programs,barrier_cost,brink checked) \
	$(call perf_programs,long_lived_sites,brink sites) \
	$(call perf_programs,latency whole_major,brink boehm) \
	$(call perf_programs,trap_cost survivor_cost residency sentinel deep_stack cells,brink) \
	$(call perf_programs,pushes weak_reads,brink) \
	$(PERF)/empty-glibc

PERF_EXPERIMENTS := $(basename $(notdir $(wildcard perf/harness/experiments/[a-z]*.py)))
PERF_TARGETS := $(addprefix bench-,$(filter-out bench overhead,$(PERF_EXPERIMENTS)))

.PHONY: perf-programs perf-ready bench bench-quick bench-plots overhead $(PERF_TARGETS)

perf-programs: $(PERF_PROGRAMS)

# The packages must be there before anything is compiled, even under -j.
perf-ready:
	$(if $(wildcard lib/package/setup),@lib/package/setup bench)
	@$(MAKE) --no-print-directory --silent perf-programs

# $(call perf_run,EXPERIMENT). The user's variables come last, and so win.
perf_run = $(PYTHON) -B perf/run.py $(1) --build $(BUILD) \
	$(if $(WORKLOADS),--workloads '$(WORKLOADS)') $(if $(CONTENDERS),--contenders '$(CONTENDERS)') \
	$(if $(PARTS),--parts '$(PARTS)') $(if $(REPEATS),--repeats '$(REPEATS)') \
	$(if $(SCALE),--scale '$(SCALE)')

bench overhead: perf-ready
	@$(call perf_run,$@)

bench-quick: perf-ready
	@$(call perf_run,bench --scale 0.25 --repeats 1)

$(PERF_TARGETS): bench-%: perf-ready
	@$(call perf_run,$*)

bench-plots:
	$(if $(wildcard $(PERF)/*.svg),,$(error $(PERF) holds no plots: run `make bench` first))
	mkdir -p docs/plots
	cp $(PERF)/*.svg docs/plots/
