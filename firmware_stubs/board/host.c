/* A POSIX process as the board. The link is the terminal that it is given; the probe is stdin and stdout. */
#define _POSIX_C_SOURCE 200809L

#include "bench.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static int link_fd;
static uint32_t start_ms;

void board_init(int argc, char **argv)
{
    struct termios settings;
    if (argc != 2) {
        fprintf(stderr, "usage: %s SERIAL_PORT\n", argv[0]);
        exit(2);
    }
    link_fd = open(argv[1], O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (link_fd < 0 || tcgetattr(link_fd, &settings) != 0) {
        perror(argv[1]);
        exit(2);
    }
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    tcsetattr(link_fd, TCSANOW, &settings);
    start_ms = target_millis();
}

uint32_t target_millis(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000) - start_ms;
}

void target_sleep(uint32_t ms)
{
    struct pollfd ports[] = {{STDIN_FILENO, POLLIN, 0}, {link_fd, POLLIN, 0}};
    poll(ports, 2, (int)ms);
    if (ports[1].revents & (POLLHUP | POLLERR)) {
        poll(ports, 1, (int)ms); /* a link with no other end is always ready */
    }
}

bool board_serial_read(uint8_t *byte)
{
    return read(link_fd, byte, 1) == 1;
}

void board_serial_write(const uint8_t *bytes, size_t count)
{
    const ssize_t written = write(link_fd, bytes, count);
    (void)written; /* as on a wire, what nobody reads is lost */
}

bool target_probe_read(uint8_t *byte)
{
    struct pollfd probe = {STDIN_FILENO, POLLIN, 0};
    if (poll(&probe, 1, 0) <= 0) {
        return false;
    }
    if (read(STDIN_FILENO, byte, 1) != 1) {
        exit(0); /* the bench has gone */
    }
    return true;
}

void target_probe_write(const uint8_t *bytes, size_t count)
{
    fwrite(bytes, 1, count, stdout);
    fflush(stdout);
}
