/* The ultrasonic node: echo times in, the frames of dbc/bsis_ultrasonic.dbc out. It touches no hardware. */
#ifndef BSIS_NODE_H
#define BSIS_NODE_H

#include "locating.h"

#include <stdbool.h>

#define FRAME_BYTES 8
#define MAX_FRAMES (2 * MAX_TRANSDUCERS + 1)

/* What the front end timed of one burst, in microseconds from its start. 0 is no echo. */
typedef struct {
    uint16_t ringing_us; /* how long the membrane rang: not at all if dead, and briefly under mud or ice */
    uint16_t direct_us, cross_us[2];
} burst_t;

typedef struct {
    uint16_t id;
    uint8_t data[FRAME_BYTES];
} frame_t;

typedef struct {
    array_t array;
    uint8_t node_id;
    bool sends_obstacles;
    uint8_t counter;
} node_t;

/* Takes one burst a transducer. Returns the number of frames, which are to be sent in order. */
uint8_t node_cycle(node_t *node, const burst_t *bursts, int8_t air_celsius, frame_t *frames);

#endif
