# These tests step in between two of the library's own functions.
$(BUILD)/test/unit/failed_discovery: private override LDFLAGS += -Wl,--wrap=registers_discover
$(BUILD)/test/unit/reversal: private override LDFLAGS += -Wl,--wrap=reversal_mark
