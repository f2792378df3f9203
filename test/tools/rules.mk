# The programs that the scripts here put under each tool.

TOOL_FIXTURES := $(addprefix $(BUILD)/test/tools/fixtures/,patient specimens)
$(TOOL_FIXTURES): private TEST_CFLAGS += -g
TEST_NEEDS += $(TOOL_FIXTURES)
