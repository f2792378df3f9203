# Installing, uninstalling and the source tarball. INSTALL describes the variables.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/brink
PKGCONFIGDIR ?= $(LIBDIR)/pkgconfig
CMAKEDIR ?= $(LIBDIR)/cmake/brink

INSTALL_SETTINGS := DESTDIR PREFIX LIBDIR INCLUDEDIR DATADIR MANDIR DOCDIR PKGCONFIGDIR CMAKEDIR \
	BUILD VERSION SONAME GC_SONAME GC_HEADER_NAMES LIBRARY_LIBS EVERY_FILE_CFLAGS CLANG_CFLAGS CLANG_LDFLAGS

DIST_NAME := brink-$(VERSION)
DIST_FILES := $(wildcard lib trap arch test perf docs examples Makefile CMakeLists.txt INSTALL README.md CHANGELOG.md LICENSE \
	.ci .clang-format .clang-tidy .gitignore)

shell_quote = '$(subst ','\'',$(1))'

.PHONY: install uninstall dist

install: all
install uninstall:
	@$(foreach name,$(INSTALL_SETTINGS),$(name)=$(call shell_quote,$($(name)))) lib/package/place $@

# The same sources give the same bytes, whoever packs them and whenever.
dist:
	@mkdir -p $(BUILD)
	tar --create --sort=name --owner=0 --group=0 --numeric-owner --mode=u+rw,go=rX \
		--mtime=@$(or $(SOURCE_DATE_EPOCH),946684800) --exclude=__pycache__ --exclude='*.o' \
		--exclude='*~' --transform='s,^,$(DIST_NAME)/,S' --use-compress-program='gzip -n' \
		--file=$(BUILD)/$(DIST_NAME).tar.gz $(DIST_FILES)

# A missing library is named before anything is compiled.
ifneq ($(STANDALONE),1)
$(OBJECTS) $(GC_OBJECTS): | $(BUILD)/libraries-found
$(BUILD)/libraries-found: $(BUILD)/configuration
	@lib/package/find-libraries $(CC) $(CPPFLAGS) $(CFLAGS)
	@touch $@
endif

include lib/package/lint.mk
