/* A Cortex-M3, the LM3S6965, as QEMU's lm3s6965evb has it. The link is UART0 and the probe is UART1. */
#include "bench.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define CLOCK_HZ 12500000u /* QEMU's, out of reset */
#define LONGEST_TICK_MS 1000u
#define BAUD_RATE 115200u

#define CLOCK_GATE_UARTS REGISTER(0x400FE104u)
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define RESET_CONTROL REGISTER(0xE000ED0Cu)
#define RESET_REQUEST 0x05FA0004u

#define LINK 0x4000C000u
#define PROBE 0x4000D000u
#define UART_DATA(uart) REGISTER((uart) + 0x00u)
#define UART_FLAGS(uart) REGISTER((uart) + 0x18u)
#define UART_DIVISOR(uart) REGISTER((uart) + 0x24u)
#define UART_DIVISOR_64THS(uart) REGISTER((uart) + 0x28u)
#define UART_LINE(uart) REGISTER((uart) + 0x2Cu)
#define UART_CONTROL(uart) REGISTER((uart) + 0x30u)
#define RECEIVER_EMPTY 0x10u
#define SENDER_FULL 0x20u
#define EIGHT_BITS_WITH_FIFO 0x70u
#define SEND_AND_RECEIVE 0x301u

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(int argc, char **argv);
void on_reset(void);

static volatile uint32_t now_ms, tick_ms = 1;

void on_reset(void)
{
    const uint32_t *from = data_image;
    for (uint32_t *to = data_start; to < data_end; to++) {
        *to = *from++;
    }
    for (uint32_t *to = bss_start; to < bss_end; to++) {
        *to = 0;
    }
    main(0, NULL);
}

static void on_fault(void)
{
    RESET_CONTROL = RESET_REQUEST; /* frozen outputs would pass for working ones */
    for (;;) {
    }
}

static void on_tick(void)
{
    now_ms += tick_ms;
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {stack_top, {on_reset, on_fault, on_fault, on_fault, on_fault, on_fault, [14] = on_tick}};

static void uart_init(uint32_t uart)
{
    const uint32_t divisor_64ths = 4u * CLOCK_HZ / BAUD_RATE;
    UART_DIVISOR(uart) = divisor_64ths / 64u;
    UART_DIVISOR_64THS(uart) = divisor_64ths % 64u;
    UART_LINE(uart) = EIGHT_BITS_WITH_FIFO;
    UART_CONTROL(uart) = SEND_AND_RECEIVE;
}

static bool uart_read(uint32_t uart, uint8_t *byte)
{
    if (UART_FLAGS(uart) & RECEIVER_EMPTY) {
        return false;
    }
    *byte = (uint8_t)UART_DATA(uart);
    return true;
}

static void uart_write(uint32_t uart, const uint8_t *bytes, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        while (UART_FLAGS(uart) & SENDER_FULL) {
        }
        UART_DATA(uart) = bytes[index];
    }
}

void board_init(int argc, char **argv)
{
    (void)argc;
    (void)argv;
    CLOCK_GATE_UARTS |= 3u;
    uart_init(LINK);
    uart_init(PROBE);
    SYSTICK_RELOAD = CLOCK_HZ / 1000u - 1u;
    SYSTICK_CONTROL = 7u; /* on, with its interrupt, from the core's clock */
}

uint32_t target_millis(void)
{
    return now_ms;
}

void target_sleep(uint32_t ms)
{
    if (ms != tick_ms && ms <= LONGEST_TICK_MS) {
        tick_ms = ms;
        SYSTICK_RELOAD = CLOCK_HZ / 1000u * ms - 1u;
    }
    __asm__ volatile("wfi"); /* a millisecond is 12 bytes long, and the FIFO holds 16 */
}

bool board_serial_read(uint8_t *byte)
{
    return uart_read(LINK, byte);
}

void board_serial_write(const uint8_t *bytes, size_t count)
{
    uart_write(LINK, bytes, count);
}

bool target_probe_read(uint8_t *byte)
{
    return uart_read(PROBE, byte);
}

void target_probe_write(const uint8_t *bytes, size_t count)
{
    uart_write(PROBE, bytes, count);
}
