#include "framing.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

static uint32_t crc16(const uint8_t *bytes, size_t count)
{
    uint32_t crc = 0xFFFFu;
    for (size_t index = 0; index < count; index++) {
        crc ^= (uint32_t)bytes[index] << 8;
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc << 1 ^ (crc & 0x8000u ? 0x1021u : 0u)) & 0xFFFFu;
        }
    }
    return crc;
}

static size_t sound_length(const frame_parser *parser)
{
    if (parser->spoilt || parser->escaped || parser->length < 3) {
        return 0;
    }
    const size_t length = parser->length - 2;
    const uint32_t sent = parser->body[length] | (uint32_t)parser->body[length + 1] << 8;
    return sent == crc16(parser->body, length) ? length : 0;
}

size_t frame_parse(frame_parser *parser, uint8_t byte)
{
    if (byte == END) {
        const size_t length = sound_length(parser);
        parser->length = 0;
        parser->escaped = parser->spoilt = false;
        return length;
    }
    if (parser->escaped) {
        parser->escaped = false;
        parser->spoilt = parser->spoilt || (byte != ESCAPED_END && byte != ESCAPED_ESCAPE);
        byte = byte == ESCAPED_END ? END : ESCAPE;
    } else if (byte == ESCAPE) {
        parser->escaped = true;
        return 0;
    }
    if (parser->length < sizeof parser->body) {
        parser->body[parser->length++] = byte;
    } else {
        parser->spoilt = true;
    }
    return 0;
}

static size_t put(uint8_t *encoded, size_t count, uint8_t byte)
{
    if (byte == END || byte == ESCAPE) {
        encoded[count++] = ESCAPE;
        byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    }
    encoded[count] = byte;
    return count + 1;
}

size_t frame_encode(const uint8_t *body, size_t length, uint8_t encoded[FRAME_MAX_ENCODED])
{
    const uint32_t crc = crc16(body, length);
    size_t count = 0;
    encoded[count++] = END;
    for (size_t index = 0; index < length; index++) {
        count = put(encoded, count, body[index]);
    }
    count = put(encoded, count, (uint8_t)crc);
    count = put(encoded, count, (uint8_t)(crc >> 8));
    encoded[count++] = END;
    return count;
}
