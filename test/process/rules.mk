# The test programs that are not one C file linked with libbrink.a: C++, and plugins with their hosts.

TEST_CXX_PROGRAMS := $(patsubst %.cc,$(BUILD)/%,$(wildcard test/*/cxx/*.cc))
TEST_CXXFLAGS := -std=gnu++11 -I$(BUILD)/include -Itest/support \
	$(filter-out -W%-prototypes,$(WARNINGS))

$(TEST_CXX_PROGRAMS): $(BUILD)/%: %.cc $(TEST_SUPPORT) $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CXX)
	$(CXX) $(TEST_CXXFLAGS) $(CFLAGS) $(LDFLAGS) $< $(TEST_SUPPORT) $(CLIENT_LIBS) -o $@

MODULES := $(BUILD)/test/process/modules
MODULE_HOSTS := $(MODULES)/plain_host $(MODULES)/sharing_host
MODULE_SOURCES := $(addprefix test/support/,tap.c heap.c trail.c) test/process/modules/plugin.c

# DT_RPATH, which unlike DT_RUNPATH also serves a dlopen that a sanitizer has wrapped.
MODULE_RUN_PATH := -Wl,--disable-new-dtags,-rpath,'$$ORIGIN:$$ORIGIN/../../..'

$(MODULES)/plugin_shared.so: PLUGIN_BRINK := $(BUILD)/libbrink.so $(MODULE_RUN_PATH)
$(MODULES)/plugin_static.so: PLUGIN_BRINK := -DWITH_STATIC_BRINK $(CLIENT_LIBS)
$(MODULES)/plugin_%.so: $(MODULE_SOURCES) test/process/modules/plugin.h $(CLIENT_DEPS) \
		$(BUILD)/libbrink.so
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(TEST_CFLAGS) $(CFLAGS) -fPIC -fvisibility=hidden -shared $(LDFLAGS) $(MODULE_SOURCES) \
		$(PLUGIN_BRINK) -o $@

$(MODULES)/sharing_host: $(addprefix $(BUILD)/test/support/,heap.o trail.o) $(BUILD)/libbrink.so
$(MODULE_HOSTS): $(BUILD)/%: %.c $(addprefix $(BUILD)/test/support/,tap.o crew.o) \
		| $(MODULES)/plugin_shared.so $(MODULES)/plugin_static.so
	$(call step,CC)
	$(CC) $(TEST_CFLAGS) $(CFLAGS) $(LDFLAGS) $^ $(MODULE_RUN_PATH) -ldl -pthread -o $@

TEST_PROGRAMS += $(TEST_CXX_PROGRAMS) $(MODULE_HOSTS)
