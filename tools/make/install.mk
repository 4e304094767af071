# Installing, and the source and binary packages.

.PHONY: install uninstall dist deb run-deb test-packages

BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
RELEASE := corrfit-$(VERSION)

install: all ## install under PREFIX (/usr/local), inside DESTDIR if that is set
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" \
	    "$(DESTDIR)$(INCLUDEDIR)/corrfit" "$(DESTDIR)$(DATADIR)/man/man1" \
	    "$(DESTDIR)$(DATADIR)/bash-completion/completions"
	install -m 755 $(BUILD)/corrfit "$(DESTDIR)$(BINDIR)"
	install -m 644 $(STATIC) $(BUILD)/$(SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libcorrfit.so"
	install -m 644 lib/include/corrfit/*.h "$(DESTDIR)$(INCLUDEDIR)/corrfit"
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	    -e 's|@VERSION@|$(VERSION)|; s|@LIBS@|$(LIBRARY_LIBS)|' \
	    $(SCRIPTS)/corrfit.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/corrfit.pc"
	$(BUILD)/corrfit --completion > "$(DESTDIR)$(DATADIR)/bash-completion/completions/corrfit"
	$(BUILD)/corrfit --manual > "$(DESTDIR)$(DATADIR)/man/man1/corrfit.1"
	for name in $(subst _,-,$(COMMANDS:cmd_%=%)); do \
	    $(BUILD)/corrfit --manual $$(echo $$name | tr - ' ') \
	        > "$(DESTDIR)$(DATADIR)/man/man1/corrfit-$$name.1" || exit 1; done
	find README.md docs datasets fits -type f \
	    -exec install -D -m 644 {} "$(DESTDIR)$(DATADIR)/doc/corrfit/{}" \;
	@[ -n "$(DESTDIR)" ] || [ "$$(id -u)" != 0 ] || ldconfig

uninstall: ## remove what install put there
	rm -rf "$(DESTDIR)$(INCLUDEDIR)/corrfit" "$(DESTDIR)$(DATADIR)/doc/corrfit"
	rm -f "$(DESTDIR)$(BINDIR)/corrfit" "$(DESTDIR)$(LIBDIR)"/libcorrfit.* \
	    "$(DESTDIR)$(LIBDIR)/pkgconfig/corrfit.pc" \
	    "$(DESTDIR)$(DATADIR)"/man/man1/corrfit.1 "$(DESTDIR)$(DATADIR)"/man/man1/corrfit-*.1 \
	    "$(DESTDIR)$(DATADIR)/bash-completion/completions/corrfit"

dist: ## pack the source as build/corrfit-VERSION.tar.gz
	@mkdir -p $(BUILD)
	tar --create --gzip --file $(BUILD)/$(RELEASE).tar.gz --sort=name --owner=0 --group=0 \
	    --numeric-owner --exclude=__pycache__ --transform 's|^|$(RELEASE)/|S' \
	    .ci .clang-format .clang-tidy .gitignore Makefile README.md \
	    datasets docs fits lib notebooks-c tests tools

deb: ## build a Debian package in build/
	@$(NEED) build deb
	@$(MAKE) $(AGAIN) run-deb

run-deb: all
	@rm -rf $(BUILD)/deb
	@umask 022 && $(MAKE) -s install DESTDIR=$(abspath $(BUILD))/deb/root PREFIX=/usr \
	    LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	@sh $(SCRIPTS)/deb.sh $(BUILD)/deb $(VERSION)

test-packages: dist deb ## install from the tarball, the .deb and a git URL, and use each
	@$(NEED) test
	@bash tests/packages/check.sh $(BUILD)/$(RELEASE).tar.gz $(BUILD)/corrfit_$(VERSION)_*.deb
