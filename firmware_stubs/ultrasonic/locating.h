/* From one cycle's echoes to obstacles, as controller/inputs/ultrasonic/locating.py does it. */
#ifndef BSIS_LOCATING_H
#define BSIS_LOCATING_H

#include <stdint.h>

#define MAX_TRANSDUCERS 16

/* In metres, in the array's frame: x out from its face, and y to the left. */
typedef struct {
    float x, y;
} point_t;

typedef struct {
    uint8_t count;
    float beam_deg;
    point_t position[MAX_TRANSDUCERS];
    float angle_deg[MAX_TRANSDUCERS];
} array_t;

/* In metres; 0 is no echo. A cross echo, to the transducer before or after, is half its path. */
typedef struct {
    float direct, cross[2];
} echoes_t;

typedef struct {
    point_t nearest;
    float width, bearing_deg, across_error;
} obstacle_t;

/* Returns the number of obstacles, which is at most that of the transducers. */
uint8_t locate(const array_t *array, const echoes_t *echoes, obstacle_t *obstacles);

#endif
