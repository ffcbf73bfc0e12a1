/* What bench.c needs from a target. It builds the pins, the tone and the clock of board.h on these. */
#ifndef BSIS_BENCH_H
#define BSIS_BENCH_H

#include "board.h"

uint32_t target_millis(void);

/* Sleeps for about that long, or less if a byte arrives. */
void target_sleep(uint32_t ms);

bool target_probe_read(uint8_t *byte);
void target_probe_write(const uint8_t *bytes, size_t count);

#endif
