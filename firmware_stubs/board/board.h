/* All that the firmware asks of a board. To port it, implement these functions. */
#ifndef BSIS_BOARD_H
#define BSIS_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void board_init(int argc, char **argv);

/* Milliseconds since the start. It wraps, so compare differences only. */
uint32_t board_millis(void);

/* Ends a pass of the main loop: sleeps until a byte arrives or the clock moves. Feed a watchdog here. */
void board_idle(void);

/* The link to the controller. Neither call waits for the other end. */
bool board_serial_read(uint8_t *byte);
void board_serial_write(const uint8_t *bytes, size_t count);

uint32_t board_read_pins(void);
void board_write_pins(uint32_t pins);

/* 0 is silence. */
void board_set_tone(uint16_t pitch_hz);

#endif
