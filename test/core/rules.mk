ifeq ($(STANDALONE),1)
$(BUILD)/test/core/misuse: private TEST_CFLAGS += -DTEST_STANDALONE
endif
