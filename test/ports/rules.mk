# The test programs for aarch64, cross-compiled and run under qemu-user. Scripts are left out, as they
# run the host's compilers and tools.

AARCH64_CORE := $(addprefix test/,unit/registers unit/detour core/barrier core/guards core/objects core/roots \
	features/tagged process/threads process/vector_registers process/segv_host_later \
	process/stack_overflow process/errno process/cxx/unwinding \
	soundness/scalable_vectors soundness/string_functions soundness/half_written \
	soundness/hidden_roots incremental/cycles helpers/born_old unit/sharing graph/graph)
EMULATED ?= $(TEST_PROGRAMS:$(BUILD)/%=%) test/graph/graph

# These run again, with the emulator giving them 64 KiB pages. It records the loader's last page as only
# 4 KiB long, and checks SVE loads against that record, so memcpy must have a processor without SVE.
EMULATED_WITH_LARGE_PAGES := $(addprefix test/,core/barrier incremental/cycles)

.PHONY: test-aarch64 test-aarch64-core test-emulated

test-aarch64-core: AARCH64_CHOICE := EMULATED='$(AARCH64_CORE)'
test-aarch64 test-aarch64-core:
	@lib/package/setup aarch64
	$(MAKE) $(IN_PARALLEL) BUILD=$(BUILD)/aarch64 STANDALONE=1 \
		CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ AR=aarch64-linux-gnu-ar \
		$(AARCH64_CHOICE) test-emulated

test-emulated:
	$(MAKE) $(addprefix $(BUILD)/,$(EMULATED) $(EMULATED_WITH_LARGE_PAGES))
	prove -j$(TEST_JOBS) --exec test/ports/emulate $(EMULATED:%=$(BUILD)/%)
	prove -j$(TEST_JOBS) --exec 'test/ports/emulate -p 65536 -cpu neoverse-n1' \
		$(EMULATED_WITH_LARGE_PAGES:%=$(BUILD)/%)
