# The random-graph test: `graph` as the library is built, and one program for each way that a client
# may be compiled.

GRAPH := $(BUILD)/test/graph
GRAPH_SOURCES := $(wildcard test/graph/*.c)
GRAPH_DEPS := $(GRAPH_SOURCES) $(wildcard test/graph/*.h) test/support/tap.c $(CLIENT_DEPS)
GRAPH_LINK = $(TEST_CFLAGS) -Iarch/$(ARCH) $(LDFLAGS) $(filter %.c,$^) $(CLIENT_LIBS) -o $@

GRAPH_VARIANTS := $(foreach compiler,gcc clang,$(foreach level,O0 O2 O3lto, \
	$(GRAPH)/variant-$(compiler)-$(level)-trapping $(GRAPH)/variant-$(compiler)-$(level)-checked))
GRAPH_FLAGS_O0 := -O0
GRAPH_FLAGS_O2 := -O2
GRAPH_FLAGS_O3lto := -O3 -flto=auto
GRAPH_FLAGS_clang := $(CLANG_CFLAGS) $(CLANG_LDFLAGS)
GRAPH_FLAGS_checked := -DBRINK_CHECKED

TEST_NEEDS += $(GRAPH)/graph $(GRAPH)/sites $(GRAPH_VARIANTS)

SOAK_SECONDS ?= 60

.PHONY: soak

$(GRAPH)/graph: $(GRAPH_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(CFLAGS) $(GRAPH_LINK)

$(GRAPH)/sites: $(GRAPH_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(CFLAGS) -DBRINK_SITES $(GRAPH_LINK)

$(GRAPH_VARIANTS): $(GRAPH)/variant-%: $(GRAPH_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(firstword $(subst -, ,$*)) $(foreach part,$(subst -, ,$*),$(GRAPH_FLAGS_$(part))) \
		$(filter-out $(CLANG_CFLAGS),$(GRAPH_LINK))

soak: $(GRAPH)/graph
	$< --soak=$(SOAK_SECONDS)
