#include "board.h"
#include "panel.h"

#define BYTES_PER_PASS 64u /* a babbling line must not keep the lamps from being served */

int main(int argc, char **argv)
{
    static panel self;
    board_init(argc, argv);
    for (;;) {
        const uint32_t now_ms = board_millis();
        uint8_t byte, report[FRAME_MAX_ENCODED];
        for (uint32_t count = 0; count < BYTES_PER_PASS && board_serial_read(&byte); count++) {
            panel_receive(&self, now_ms, byte);
        }
        const size_t length = panel_step(&self, now_ms, board_read_pins(), report);
        board_write_pins(self.lit);
        board_set_tone(self.pitch_hz);
        if (length > 0) {
            board_serial_write(report, length);
        }
        board_idle();
    }
}
