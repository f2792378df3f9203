# The programs that the scripts here put under each tool.

TOOL_FIXTURES := $(addprefix $(BUILD)/test/tools/fixtures/,patient specimens stale stale_checked)
$(TOOL_FIXTURES): private TEST_CFLAGS += -g
TEST_NEEDS += $(TOOL_FIXTURES)

# Without the support code, which would bring traps in.
$(BUILD)/test/tools/fixtures/stale_checked: test/tools/fixtures/stale.c $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(TEST_CFLAGS) -Iarch/$(ARCH) $(CFLAGS) -DBRINK_CHECKED $(LDFLAGS) $< $(CLIENT_LIBS) -o $@
