/* Pins, tone and clock for a board with no wires: they are lines of text on a second port, the probe.
 *
 * To the board, with N in hexadecimal:    From the board:
 *   iN  set the input pins                  oN T  the output pins changed at time T
 *   sN  run the clock N times slower;       tN T  the tone changed
 *       0 stops it                          kN T  the command with the letter N is done
 *   aN  advance the clock by N ms
 */
#include "bench.h"

static uint32_t now_ms, steps_left, slowdown = 1, counted_to_ms;
static uint32_t inputs, outputs, tone;
static uint8_t command;
static uint32_t argument;

static void put_hex(uint8_t *text, uint32_t value)
{
    for (int digit = 7; digit >= 0; digit--, value >>= 4) {
        text[digit] = (uint8_t) "0123456789abcdef"[value & 0xFu];
    }
}

static void tell(uint8_t letter, uint32_t value)
{
    uint8_t line[19];
    line[0] = letter;
    put_hex(&line[1], value);
    line[9] = ' ';
    put_hex(&line[10], now_ms);
    line[18] = '\n';
    target_probe_write(line, sizeof line);
}

static void obey(void)
{
    if (command == 'i') {
        inputs = argument;
    } else if (command == 's') {
        slowdown = argument;
        counted_to_ms = target_millis();
    } else if (command == 'a' && argument > 0) {
        steps_left = argument + 1; /* answered one pass after the last step, when its effects are out */
        return;
    }
    tell('k', command);
}

static void listen(uint8_t byte)
{
    if (byte == '\n') {
        obey();
        command = 0;
        argument = 0;
    } else if (command == 0) {
        command = byte;
    } else if (byte >= '0' && byte <= '9') {
        argument = argument << 4 | (uint32_t)(byte - '0');
    } else if (byte >= 'a' && byte <= 'f') {
        argument = argument << 4 | (uint32_t)(byte - 'a' + 10);
    }
}

void board_idle(void)
{
    uint8_t byte;
    if (steps_left > 0) {
        if (--steps_left > 0) {
            now_ms++;
        } else {
            tell('k', 'a');
        }
        return;
    }
    target_sleep(slowdown > 0 ? slowdown : 1);
    while (steps_left == 0 && target_probe_read(&byte)) {
        listen(byte);
    }
    if (slowdown > 0) {
        const uint32_t passed_ms = (target_millis() - counted_to_ms) / slowdown;
        counted_to_ms += passed_ms * slowdown;
        now_ms += passed_ms;
    }
}

uint32_t board_millis(void)
{
    return now_ms;
}

uint32_t board_read_pins(void)
{
    return inputs;
}

void board_write_pins(uint32_t pins)
{
    if (pins != outputs) {
        outputs = pins;
        tell('o', pins);
    }
}

void board_set_tone(uint16_t pitch_hz)
{
    if (pitch_hz != tone) {
        tone = pitch_hz;
        tell('t', pitch_hz);
    }
}
