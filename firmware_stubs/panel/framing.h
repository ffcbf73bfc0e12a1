/* Frames on a serial line: a body and its CRC-16/CCITT-FALSE, low byte first, between SLIP delimiters. */
#ifndef BSIS_FRAMING_H
#define BSIS_FRAMING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FRAME_MAX_BODY 14u
#define FRAME_MAX_ENCODED (2u * (FRAME_MAX_BODY + 2u) + 2u)

/* All zeros is a parser that is ready. */
typedef struct {
    uint8_t body[FRAME_MAX_BODY + 2u];
    size_t length;
    bool escaped;
    bool spoilt;
} frame_parser;

/* The length of the body, now in parser->body, if this byte ends a sound frame; otherwise 0. */
size_t frame_parse(frame_parser *parser, uint8_t byte);

/* The number of bytes written to `encoded`. `length` is at most FRAME_MAX_BODY. */
size_t frame_encode(const uint8_t *body, size_t length, uint8_t encoded[FRAME_MAX_ENCODED]);

#endif
