# Tests, sanitizers, lint, benchmarks and fuzzing. ONLY=PART narrows each to the files whose path
# holds PART: `make test ONLY=kinetics`.

.PHONY: test run-tests sanitize lint run-lint bench run-bench fuzz run-fuzz format

chosen = $(sort $(foreach file,$(1),$(if $(ONLY),$(if $(findstring $(ONLY),$(file)),$(file)),$(file))))
TEST_ENVIRONMENT = BUILD=$(abspath $(BUILD)) PYTHON=$(PYTHON)

# Each tests/AREA/test_NAME.c is a program. The area's other C files and tests/support/ go into it.
TESTS := $(patsubst %.c,$(BUILD)/%,$(call chosen,$(wildcard tests/*/test_*.c)))
shared_by = $(call objects,$(filter-out $(wildcard tests/$(1)/test_*.c),$(wildcard tests/$(1)/*.c)))

.SECONDEXPANSION:
$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $$(call shared_by,$$(*D)) $(call shared_by,support) $(STATIC)
	@mkdir -p $(@D)
	@$(LINK) $^ $(TEST_LDFLAGS) $(LIBRARY_LIBS) -lcmocka -o $@

$(BUILD)/tests/api/test_allocation: TEST_LDFLAGS := -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc

test: ## install what the tests need, build, and run them
	@$(NEED) build test
	@$(MAKE) $(AGAIN) run-tests

run-tests: $(BUILD)/corrfit $(SIMULATORS) $(TESTS) $(if $(SANITIZED),,all)
	@$(TEST_ENVIRONMENT) OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive SANITIZED=$(SANITIZED) \
	    sh $(SCRIPTS)/run-tests.sh $(JOBS) $(TESTS)

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

sanitize: ## run the tests under AddressSanitizer and UBSan
	@$(NEED) build test
	@$(MAKE) $(AGAIN) run-tests BUILD=$(BUILD)/sanitize SANITIZED=1 CFLAGS='-O1 -g $(SANITIZERS)'

# Templates and other embedded text are not C as they stand.
C_FILES := $(call chosen,$(shell find lib tools tests datasets notebooks-c -name '*.[ch]' \
    -not -path '*/embed/*' 2>/dev/null))

format: ## lay out all C files with clang-format
	@clang-format -i $(C_FILES)

lint: ## clang-format, clang-tidy, the order of includes, and warnings as errors
	@$(NEED) build test lint
	@clang-format --dry-run --Werror $(C_FILES)
	@sh $(SCRIPTS)/layers.sh
	@$(MAKE) $(AGAIN) -k run-lint BUILD=$(BUILD)/lint WERROR=-Werror

run-lint: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

$(BUILD)/tidy/%.ok: %.c $(BUILD)/obj/%.o .clang-tidy
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) -fopenmp > $@.log 2>&1 || { cat $@.log; exit 1; }
	@mv $@.log $@

# Each tests/bench/bench_NAME.py is a benchmark. Each C file there is a program that they may run.
BENCHMARKS := $(call chosen,$(wildcard tests/bench/bench_*.py))
BENCH_PROGRAMS := $(patsubst tests/%.c,$(BUILD)/%,$(wildcard tests/bench/*.c))

$(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(STATIC)
	@mkdir -p $(@D)
	@$(LINK) $^ $(LIBRARY_LIBS) -o $@

bench: ## install the peers, and time corrfit beside them
	@$(NEED) build bench
	@$(MAKE) $(AGAIN) run-bench

run-bench: all $(BENCH_PROGRAMS)
	@failed=0; for script in $(BENCHMARKS); do \
	    $(TEST_ENVIRONMENT) $(PYTHON) -B $$script || failed=1; done; exit $$failed

# Each tests/fuzz/fuzz_NAME.c is a libFuzzer target, with its seeds in tests/fuzz/seeds/NAME/.
FUZZ_SECONDS ?= 600
FUZZERS := $(patsubst tests/fuzz/%.c,$(BUILD)/%,$(call chosen,$(wildcard tests/fuzz/fuzz_*.c)))

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(filter-out %/main.o,$(TOOL_OBJECTS)) $(STATIC)
	@$(LINK) -fsanitize=fuzzer $^ $(LIBRARY_LIBS) -o $@

fuzz: ## fuzz each reader and parser for FUZZ_SECONDS (600)
	@$(NEED) build fuzz
	@$(MAKE) $(AGAIN) run-fuzz BUILD=$(BUILD)/fuzz CC=clang WARNINGS= \
	    CFLAGS='-O1 -g -fsanitize=fuzzer-no-link $(SANITIZERS)'

run-fuzz: $(FUZZERS)
	@sh $(SCRIPTS)/run-fuzz.sh $(FUZZ_SECONDS) $(FUZZERS)
