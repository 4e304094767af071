# The main job from end to end: fit, audit, emit, compile, and call the closure.

.PHONY: demo run-demo

DEMO := $(BUILD)/demo

demo: ## install what is missing, build, and take measurements to a compiled closure
	@$(NEED) build plots
	@$(MAKE) $(AGAIN) run-demo

$(DEMO)/d_closure.h: $(BUILD)/corrfit datasets/transient-boiling.csv
	$(BUILD)/corrfit fit datasets/transient-boiling.csv \
	    --model 'd = A*(T_w-102.3)^b*dT_sub^c*q^e' --error log -o $(DEMO)/diameter.json
	$(BUILD)/corrfit audit datasets/transient-boiling.csv $(DEMO)/diameter.json \
	    --report $(DEMO)/audit.html
	$(BUILD)/corrfit emit $(DEMO)/diameter.json -o $(DEMO)

run-demo: all
	@rm -rf $(DEMO)
	@$(MAKE) --no-print-directory $(DEMO)/d_closure.h
	$(CC) -std=c89 -pedantic -Wall -Wextra -I$(DEMO) notebooks-c/demo/simulator.c \
	    $(DEMO)/d_closure.c -lm -o $(DEMO)/simulator
	$(DEMO)/simulator
	@echo "The model, the closure and the report audit.html are in $(DEMO)/."

$(BUILD)/obj/notebooks-c/demo/simulator.o: $(DEMO)/d_closure.h
$(BUILD)/obj/notebooks-c/demo/simulator.o $(BUILD)/tidy/notebooks-c/demo/simulator.ok: \
    private LANGUAGE += -isystem $(DEMO)
