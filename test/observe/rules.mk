# The program that the scripts here observe, with a record for every site and with none.

OBSERVED := $(BUILD)/test/observe/fixtures/sites
$(OBSERVED) $(OBSERVED)_plain: test/observe/fixtures/sites.c $(CLIENT_DEPS)
	@mkdir -p $(@D)
	$(call step,CC)
	$(CC) $(CLIENT_CFLAGS) $(if $(filter %_plain,$@),,-DBRINK_SITES) $(CFLAGS) -fno-lto $(LDFLAGS) \
		$< $(CLIENT_LIBS) -o $@

TEST_NEEDS += $(OBSERVED) $(OBSERVED)_plain
