/* The telltale panel's logic. It has no I/O: the caller passes the time, the bytes and the pins.
 * controller/outputs/panel_protocol.py is the other end of the link. */
#ifndef BSIS_PANEL_H
#define BSIS_PANEL_H

#include "framing.h"

/* Output pins: one a lamp, in the protocol's order. */
#define PANEL_LAMP_COUNT 10u
#define PANEL_ALL_LAMPS ((1u << PANEL_LAMP_COUNT) - 1u)
#define PANEL_FAILURE_LAMP 0x10u

/* Input pins. From bit 8, each lamp's driver says that it draws no current, which counts only while lit. */
#define PANEL_IGNITION 0x1u
#define PANEL_MUTE 0x2u
#define PANEL_MARKER 0x4u
#define PANEL_SWITCH_COUNT 3u
#define PANEL_OPEN_LOAD_SHIFT 8u

#define PANEL_QUIET_LIMIT_MS 300u

typedef struct {
    uint16_t lamps, flashing, pitch_hz, on_ms, period_ms;
} panel_command;

/* All zeros is a panel that has just been powered, and shows the failure lamp until it is commanded. */
typedef struct {
    frame_parser parser;
    panel_command command;
    bool commanded, ever_commanded, report_due;
    uint8_t acknowledged, counter, mute_presses, marker_presses;
    uint32_t commanded_ms, reported_ms, flash_ms, beat_ms;
    uint32_t switches, switch_agreed_ms[PANEL_SWITCH_COUNT];
    uint32_t broken, lamp_agreed_ms[PANEL_LAMP_COUNT];
    uint32_t lit;      /* for the output pins */
    uint16_t pitch_hz; /* for the buzzer */
} panel;

void panel_receive(panel *self, uint32_t now_ms, uint8_t byte);

/* Updates `lit` and `pitch_hz`. Returns the length of the report to send, or 0 if none is due. */
size_t panel_step(panel *self, uint32_t now_ms, uint32_t pins, uint8_t report[FRAME_MAX_ENCODED]);

#endif
