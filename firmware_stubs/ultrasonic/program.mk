PROGRAMS += ultrasonic
PYTHON ?= python3

# The frames' layout is written only in the DBC file. Without --use-round, values are encoded a step too low.
$(BUILD)/generated/bsis_ultrasonic.c: ../dbc/bsis_ultrasonic.dbc
	@mkdir -p $(@D)
	$(PYTHON) -m cantools generate_c_source --use-round --use-float -o $(@D) $<

ultrasonic_SOURCES := ultrasonic/main.c ultrasonic/node.c ultrasonic/locating.c $(BUILD)/generated/bsis_ultrasonic.c
ultrasonic_FLAGS := -I$(BUILD)/generated
ultrasonic_LIBRARIES := -lm
