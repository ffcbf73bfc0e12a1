# Builds each program for the host and for a Cortex-M3. A program is a folder with a program.mk, which adds its
# name to PROGRAMS and sets NAME_SOURCES, and NAME_FLAGS and NAME_LIBRARIES if it needs any.
BUILD ?= ../build/firmware
ARM_CC ?= arm-none-eabi-gcc

STRICT := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Werror -Iboard
SANITIZERS := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
CORTEX_M := -Os -g -mcpu=cortex-m3 -mthumb -nostartfiles -ffunction-sections -Wl,--gc-sections,--fatal-warnings
HEADERS := $(wildcard */*.h)

.PHONY: all host cortex-m
all: host cortex-m

include $(wildcard */program.mk)

host: $(PROGRAMS:%=$(BUILD)/host/%)
cortex-m: $(PROGRAMS:%=$(BUILD)/cortex-m/%.elf)

.SECONDEXPANSION:

$(BUILD)/host/%: $$($$*_SOURCES) board/bench.c board/host.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(STRICT) -O2 $($*_FLAGS) $(filter %.c,$^) $($*_LIBRARIES) -o $@

$(BUILD)/cortex-m/%.elf: $$($$*_SOURCES) board/bench.c board/lm3s6965.c board/lm3s6965.ld $(HEADERS)
	@mkdir -p $(@D)
	$(ARM_CC) $(STRICT) $(CORTEX_M) -T board/lm3s6965.ld $($*_FLAGS) $(filter %.c,$^) $($*_LIBRARIES) -o $@
