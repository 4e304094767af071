# The libraries, the program and the simulators.

LIBRARIES := gsl lapacke openblas hdf5 udunits jansson inih nettle uchardet libzip expat
# GSL's own CBLAS is slow, so OpenBLAS takes its place.
LIBRARY_CFLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null))
LIBRARY_LIBS := $(filter-out -lgslcblas,$(shell pkg-config --libs $(LIBRARIES) 2>/dev/null)) \
    -lglpk -lcsv -lunistring -lm

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
    -Wmissing-prototypes -Wold-style-definition -Wformat=2 -Wundef -Wvla -Wwrite-strings
TEST_WARNINGS := -Wall -Wextra -Wno-unused-parameter
LANGUAGE := -std=c11 -D_GNU_SOURCE -Ilib -Ilib/include -Itests $(LIBRARY_CFLAGS)
# No fused multiply-add unless the source asks for it: results must not depend on the processor.
CODE := -fopenmp -fPIC -fvisibility=hidden -ffp-contract=off -fno-math-errno
COMPILE = $(CC) $(LANGUAGE) $(CODE) $(CPPFLAGS) $(CFLAGS) $(WERROR) -MMD -MP
LINK = $(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

LIB_SOURCES := $(sort $(wildcard lib/*/*.c))
TOOL_SOURCES := $(sort $(wildcard tools/*.c))
SIMULATOR_SOURCES := $(sort $(wildcard datasets/simulators/*.c))
EMBEDDED := $(sort $(shell find lib -path 'lib/*/embed/*' -type f))
KINDS := $(patsubst %.c,cf_%,$(notdir $(wildcard lib/*/*_kind.c)))
COMMANDS := $(basename $(notdir $(wildcard tools/cmd_*.c)))

LIB_OBJECTS := $(call objects,$(LIB_SOURCES) gen/embedded.c gen/kinds.c)
TOOL_OBJECTS := $(call objects,$(TOOL_SOURCES) gen/commands.c)
STATIC := $(BUILD)/libcorrfit.a
SONAME := libcorrfit.so.0
SIMULATORS := $(patsubst datasets/%.c,$(BUILD)/%,$(SIMULATOR_SOURCES))

all: $(BUILD)/corrfit $(STATIC) $(BUILD)/libcorrfit.so $(SIMULATORS)

.PHONY: FORCE libraries-present
libraries-present:
	@pkg-config --exists $(LIBRARIES) 2>/dev/null || $(NEED) --name-only build

$(BUILD)/obj/%.o: %.c | libraries-present
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(COMPILE) $(if $(filter tests/%,$<),$(TEST_WARNINGS),$(WARNINGS)) -c $< -o $@

$(BUILD)/obj/gen/%.o: $(BUILD)/gen/%.c | libraries-present
	@mkdir -p $(@D)
	@$(COMPILE) -Itools -c $< -o $@

# Runs a command into the target, which keeps its time stamp when its text is unchanged.
refresh = mkdir -p $(@D) && $(1) > $@.new && { cmp -s $@.new $@ && rm $@.new || mv $@.new $@; }

$(BUILD)/gen/files: FORCE
	@$(call refresh,echo $(LIB_SOURCES) $(EMBEDDED))
$(BUILD)/gen/kinds.c: FORCE
	@$(call refresh,sh $(SCRIPTS)/list.sh model/model.h cf_model_kind cf_model_kinds $(KINDS))
$(BUILD)/gen/commands.c: FORCE
	@$(call refresh,sh $(SCRIPTS)/list.sh command.h command commands $(COMMANDS))
$(BUILD)/gen/embedded.c: $(EMBEDDED) $(BUILD)/gen/files $(SCRIPTS)/embed.sh
	@sh $(SCRIPTS)/embed.sh $(EMBEDDED) > $@

$(STATIC): $(LIB_OBJECTS) $(BUILD)/gen/files
	@rm -f $@
	@$(AR) qcs $@ $(LIB_OBJECTS)

$(BUILD)/libcorrfit.so: $(LIB_OBJECTS) $(BUILD)/gen/files
	@echo "  LD  $@"
	@$(LINK) -shared -Wl,-soname,$(SONAME) -Wl,-z,defs $(LIB_OBJECTS) $(LIBRARY_LIBS) \
	    -o $(BUILD)/$(SONAME)
	@ln -sf $(SONAME) $@

$(BUILD)/corrfit: $(TOOL_OBJECTS) $(STATIC)
	@echo "  LD  $@"
	@$(LINK) $^ $(LIBRARY_LIBS) -o $@

$(BUILD)/simulators/%: $(BUILD)/obj/datasets/simulators/%.o $(STATIC)
	@mkdir -p $(@D)
	@$(LINK) $^ $(LIBRARY_LIBS) -o $@
