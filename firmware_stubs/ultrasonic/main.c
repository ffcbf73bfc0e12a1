/* The node on a bench board, whose serial link stands in for both the front end and the CAN controller.
 *
 * In: a line a cycle, of decimal numbers. The air temperature in degrees Celsius, then for each transducer its
 * ringing, direct, previous and next times in microseconds. A line that holds anything else is dropped.
 * Out: the frames, as slcan writes them.
 */
#include "board.h"
#include "node.h"

#define TRANSDUCERS 6
#define NUMBERS (1 + 4 * TRANSDUCERS)

/* The rear array of rigid_truck.toml. */
static node_t node = {
    .array = {.count = TRANSDUCERS,
              .beam_deg = 120.0f,
              .position = {{0, 1.1f}, {0, 0.66f}, {0, 0.22f}, {0, -0.22f}, {0, -0.66f}, {0, -1.1f}}},
    .node_id = 2,
    .sends_obstacles = true,
};

typedef struct {
    uint16_t numbers[NUMBERS];
    uint8_t count;
    bool in_number, below_zero, spoilt;
} line_t;

static void send(const frame_t *frame)
{
    static const char DIGITS[] = "0123456789ABCDEF";
    uint8_t text[6 + 2 * FRAME_BYTES] = {'t', 0, 0, 0, '0' + FRAME_BYTES};
    for (int n = 0; n < 3; n++) {
        text[1 + n] = (uint8_t)DIGITS[frame->id >> (8 - 4 * n) & 15];
    }
    for (int n = 0; n < 2 * FRAME_BYTES; n++) {
        text[5 + n] = (uint8_t)DIGITS[frame->data[n / 2] >> (n % 2 ? 0 : 4) & 15];
    }
    text[sizeof text - 1] = '\r';
    board_serial_write(text, sizeof text);
}

static void run_cycle(const line_t *line)
{
    burst_t bursts[TRANSDUCERS];
    frame_t frames[MAX_FRAMES];
    for (int n = 0; n < TRANSDUCERS; n++) {
        const uint16_t *times = &line->numbers[1 + 4 * n];
        bursts[n] = (burst_t){times[0], times[1], {times[2], times[3]}};
    }
    const int celsius = line->below_zero ? -line->numbers[0] : line->numbers[0];
    const uint8_t count = node_cycle(&node, bursts, (int8_t)celsius, frames);
    for (uint8_t n = 0; n < count; n++) {
        send(&frames[n]);
    }
}

static void take(line_t *line, uint8_t byte)
{
    const bool digit = byte >= '0' && byte <= '9';
    if (byte == '\n' || byte == '\r') {
        if (!line->spoilt && line->count == NUMBERS && line->numbers[0] <= INT8_MAX) {
            run_cycle(line);
        }
        *line = (line_t){.count = 0};
    } else if (digit && (line->in_number || line->count < NUMBERS)) {
        uint16_t *number = &line->numbers[line->in_number ? line->count - 1 : line->count++];
        const uint32_t value = 10u * *number + (uint32_t)(byte - '0');
        line->spoilt = line->spoilt || value > UINT16_MAX;
        *number = (uint16_t)value;
    } else if (byte == '-' && line->count == 0) {
        line->below_zero = true;
    } else if (byte != ' ') {
        line->spoilt = true;
    }
    line->in_number = digit && line->count > 0;
}

int main(int argc, char **argv)
{
    static line_t line;
    uint8_t byte;
    board_init(argc, argv);
    board_serial_write((const uint8_t *)"\r", 1); /* ends whatever noise the start made on the link */
    for (;;) {
        while (board_serial_read(&byte)) {
            take(&line, byte);
        }
        board_idle();
    }
}
