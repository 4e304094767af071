# corrfit. `make help` lists the targets; everything that is built goes to build/.

BUILD ?= build
PREFIX ?= /usr/local
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc)

VERSION := $(shell sed -n 's/.*define CF_VERSION "\(.*\)"/\1/p' lib/include/corrfit/corrfit.h)
SCRIPTS := tools/make
NEED := sh $(SCRIPTS)/packages.sh
# Targets that install packages run make again, so that it sees what was installed.
AGAIN = --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))

.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all help clean

all: ## build the program and the libraries; installs nothing

include $(SCRIPTS)/build.mk $(SCRIPTS)/check.mk
include $(filter-out %/build.mk %/check.mk,$(wildcard $(SCRIPTS)/*.mk))

clean: ## remove what was built
	rm -rf $(BUILD)

help: ## show this list
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' $(filter-out %.d,$(MAKEFILE_LIST)) | expand -t 15

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
