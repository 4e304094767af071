# The worked studies. Each notebooks-c/NN-NAME.c is a program that writes its own page.

.PHONY: notebooks run-notebooks

STUDIES := $(basename $(notdir $(call chosen,$(wildcard notebooks-c/*.c))))
STUDY_KIT := $(call objects,$(wildcard notebooks-c/kit/*.c))
# These include code that their recipe fits/NAME.fit generates in build/fits/NAME/closure/.
STUDIES_WITH_CLOSURES := 04-screw-reactor 05-heat-exchanger 06-load-sharing 07-network 10-containment

notebooks: ## run the worked studies, and render each to a page in build/notebooks/
	@$(NEED) build plots
	@$(MAKE) $(AGAIN) run-notebooks

run-notebooks: $(STUDIES:%=$(BUILD)/notebooks/%.html)
	@echo "The pages are in $(BUILD)/notebooks/."

$(BUILD)/notebooks/%.html: $(BUILD)/studies/%
	@OPENBLAS_NUM_THREADS=1 $< $@ > $<.log || { cat $<.log; exit 1; }
	@echo "ok    $* ($$(grep -c '^checked' $<.log) checks)"

$(BUILD)/studies/%: $(BUILD)/obj/notebooks-c/%.o $(STUDY_KIT) $(STATIC)
	@mkdir -p $(@D)
	@$(LINK) $(filter %.o,$^) $(STATIC) $(LIBRARY_LIBS) -o $@

$(BUILD)/closures/%.o: fits/%.fit $(BUILD)/corrfit
	@mkdir -p $(@D)
	@$(BUILD)/corrfit run $< > $(@:.o=.log) 2>&1 || { cat $(@:.o=.log); exit 1; }
	@$(CC) -std=c89 -pedantic -Wall -Wextra $(CFLAGS) -c build/fits/$*/closure/*.c -o $@

define with_closure
$(BUILD)/obj/notebooks-c/$(1).o $(BUILD)/studies/$(1): $(BUILD)/closures/$(2).o
$(BUILD)/obj/notebooks-c/$(1).o $(BUILD)/tidy/notebooks-c/$(1).ok: \
    private LANGUAGE += -isystem build/fits/$(2)/closure
endef
recipe_of = $(patsubst $(firstword $(subst -, ,$(1)))-%,%,$(1))
$(foreach study,$(STUDIES_WITH_CLOSURES),$(eval $(call with_closure,$(study),$(call recipe_of,$(study)))))
