# The test programs for aarch64, cross-compiled and run under qemu-user.

AARCH64_BUILD := $(BUILD)/aarch64
AARCH64_CORE := $(addprefix test/,unit/registers core/barrier core/guards core/objects core/roots \
	process/threads process/vector_registers process/segv_host_later process/stack_overflow \
	process/errno process/cxx/unwinding incremental/cycles)

.PHONY: test-aarch64 test-aarch64-core test-emulated

test-aarch64-core: AARCH64_TESTS := TESTS='$(AARCH64_CORE:%=$(AARCH64_BUILD)/%)'
test-aarch64 test-aarch64-core:
	@lib/package/setup aarch64
	QEMU_LD_PREFIX=/usr/aarch64-linux-gnu TEST_EMULATOR=qemu-aarch64 \
		$(MAKE) $(if $(findstring -j,$(MAKEFLAGS)),,-j$(TEST_JOBS)) BUILD=$(AARCH64_BUILD) \
		CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ AR=aarch64-linux-gnu-ar STANDALONE=1 \
		$(AARCH64_TESTS) test-emulated

# Scripts are left out: they run the host's compilers and tools.
test-emulated:
	$(MAKE) $(filter-out %.t,$(TESTS))
	$(MAKE) test-run TESTS='$(filter-out %.t,$(TESTS))' TEST_RUNNER='timeout 900 $(TEST_EMULATOR)'
