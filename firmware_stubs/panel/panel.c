#include "panel.h"

enum { COMMAND = 0x11, REPORT = 0x12, COMMAND_LENGTH = 12, CONTROLLER_LOST = 0x8 };

#define REPORT_PERIOD_MS 100u
#define FLASH_PERIOD_MS 250u
#define BOUNCE_MS 20u
#define LAMP_SETTLING_MS 50u /* shorter than a flash, so that flashing lamps are checked too */

static const panel_command FALLBACK = {PANEL_FAILURE_LAMP, 0, 0, 0, 0};

static uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

void panel_receive(panel *self, uint32_t now_ms, uint8_t byte)
{
    const uint8_t *body = self->parser.body;
    if (frame_parse(&self->parser, byte) != COMMAND_LENGTH || body[0] != COMMAND) {
        return;
    }
    if (self->ever_commanded && body[1] == self->acknowledged) {
        return; /* a sender that repeats itself is as dead as a silent one */
    }
    const panel_command next = {
        (uint16_t)(word_at(&body[2]) & PANEL_ALL_LAMPS),
        word_at(&body[4]),
        word_at(&body[6]),
        word_at(&body[8]),
        word_at(&body[10]),
    };
    /* A new signal starts with light and sound, not with a pause. */
    if (next.lamps & next.flashing & ~(self->command.lamps & self->command.flashing)) {
        self->flash_ms = now_ms;
    }
    if (next.pitch_hz != self->command.pitch_hz) {
        self->beat_ms = now_ms;
    }
    self->command = next;
    self->acknowledged = body[1];
    self->commanded_ms = now_ms;
    self->commanded = self->ever_commanded = self->report_due = true;
}

/* Each bit of `state` follows `raw` once they have differed for `delay_ms`. */
static uint32_t debounced(
    uint32_t state, uint32_t raw, uint32_t *agreed_ms, uint32_t count, uint32_t delay_ms, uint32_t now_ms)
{
    for (uint32_t bit = 0; bit < count; bit++) {
        if ((state ^ raw) >> bit & 1u) {
            if (now_ms - agreed_ms[bit] < delay_ms) {
                continue;
            }
            state ^= 1u << bit;
        }
        agreed_ms[bit] = now_ms;
    }
    return state;
}

static void read_inputs(panel *self, uint32_t now_ms, uint32_t pins)
{
    const uint32_t switches =
        debounced(self->switches, pins, self->switch_agreed_ms, PANEL_SWITCH_COUNT, BOUNCE_MS, now_ms);
    const uint32_t open = (pins >> PANEL_OPEN_LOAD_SHIFT & self->lit) | (self->broken & ~self->lit);
    const uint32_t broken =
        debounced(self->broken, open, self->lamp_agreed_ms, PANEL_LAMP_COUNT, LAMP_SETTLING_MS, now_ms);
    if (switches & ~self->switches & PANEL_MUTE) {
        self->mute_presses++;
    }
    if (switches & ~self->switches & PANEL_MARKER) {
        self->marker_presses++;
    }
    self->report_due = self->report_due || switches != self->switches || broken != self->broken;
    self->switches = switches;
    self->broken = broken;
}

static void drive_outputs(panel *self, uint32_t now_ms)
{
    const panel_command *command = &self->command;
    const bool dark = (now_ms - self->flash_ms) % FLASH_PERIOD_MS >= FLASH_PERIOD_MS / 2u;
    self->lit = command->lamps & ~(dark ? (uint32_t)command->flashing : 0u);
    if (now_ms - self->beat_ms >= command->period_ms) {
        self->beat_ms = now_ms;
    }
    const bool sounding = command->period_ms <= command->on_ms || now_ms - self->beat_ms < command->on_ms;
    self->pitch_hz = sounding ? command->pitch_hz : 0;
}

size_t panel_step(panel *self, uint32_t now_ms, uint32_t pins, uint8_t report[FRAME_MAX_ENCODED])
{
    if (self->commanded && now_ms - self->commanded_ms >= PANEL_QUIET_LIMIT_MS) {
        self->commanded = false;
        self->report_due = true;
    }
    if (!self->commanded) {
        self->command = FALLBACK;
    }
    read_inputs(self, now_ms, pins);
    drive_outputs(self, now_ms);
    if (!self->report_due && now_ms - self->reported_ms < REPORT_PERIOD_MS) {
        return 0;
    }
    self->report_due = false;
    self->reported_ms = now_ms;
    const uint8_t body[] = {
        REPORT,
        self->counter++,
        self->acknowledged,
        (uint8_t)(self->switches | (self->commanded ? 0u : CONTROLLER_LOST)),
        (uint8_t)self->command.lamps,
        (uint8_t)(self->command.lamps >> 8),
        (uint8_t)self->broken,
        (uint8_t)(self->broken >> 8),
        self->mute_presses,
        self->marker_presses,
    };
    return frame_encode(body, sizeof body, report);
}
