/* Feeds standard input to the panel, a byte a millisecond, for a build with sanitizers.
 * Prints how many commands it obeyed. The clock starts just before it wraps. */
#include "panel.h"

#include <stdio.h>

int main(void)
{
    static panel self;
    uint32_t now_ms = UINT32_MAX - 1000u, pins = 0;
    unsigned long obeyed = 0;
    for (int byte = getchar(); byte != EOF; byte = getchar(), now_ms++) {
        uint8_t report[FRAME_MAX_ENCODED];
        const bool fresh = !self.ever_commanded;
        const uint8_t before = self.acknowledged;
        panel_receive(&self, now_ms, (uint8_t)byte);
        obeyed += self.ever_commanded && (fresh || self.acknowledged != before);
        if (now_ms % 64u == 0) {
            pins = pins << 8 | (uint32_t)byte;
        }
        panel_step(&self, now_ms, pins, report);
        const bool quiet = !self.ever_commanded || now_ms - self.commanded_ms >= PANEL_QUIET_LIMIT_MS;
        if (quiet && (self.lit != PANEL_FAILURE_LAMP || self.pitch_hz != 0)) {
            fputs("the controller is quiet, and the panel does not show it\n", stderr);
            return 1;
        }
    }
    printf("%lu\n", obeyed);
    return 0;
}
