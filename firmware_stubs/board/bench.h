/* What bench.c needs from a target. It builds the pins, the tone and the clock of board.h on these. */
#ifndef BSIS_BENCH_H
#define BSIS_BENCH_H

#include "board.h"

uint32_t target_millis(void);

/* Sleeps until a byte arrives on either port, or for about a millisecond. */
void target_sleep(void);

bool target_probe_read(uint8_t *byte);
void target_probe_write(const uint8_t *bytes, size_t count);

#endif
