#include "node.h"

#include "bsis_ultrasonic.h"

#include <math.h>

#define ID_STEP 0x10u
/* Assumed for a transducer that rings for about 800 us. Measure them for yours. */
#define DEAD_BELOW_US 100u
#define BLOCKED_BELOW_US 500u
#define MAX_RANGE_M 8.0f
#define MAX_ERROR_M 2.55f

static uint8_t status_of(burst_t burst)
{
    if (burst.ringing_us < DEAD_BELOW_US) {
        return BSIS_ULTRASONIC_ECHO_STATUS_DEAD_CHOICE;
    }
    return burst.ringing_us < BLOCKED_BELOW_US ? BSIS_ULTRASONIC_ECHO_STATUS_BLOCKED_CHOICE
                                               : BSIS_ULTRASONIC_ECHO_STATUS_OK_CHOICE;
}

static float range_of(uint16_t time_us, burst_t listener, float sound_mps)
{
    const float range = (float)time_us * 0.5e-6f * sound_mps;
    const bool listens = status_of(listener) == BSIS_ULTRASONIC_ECHO_STATUS_OK_CHOICE && time_us > listener.ringing_us;
    return listens && range <= MAX_RANGE_M ? range : 0.0f;
}

static echoes_t echoes_of(const burst_t *bursts, int number, int count, float sound_mps)
{
    const burst_t burst = bursts[number];
    echoes_t echoes = {range_of(burst.direct_us, burst, sound_mps), {0.0f, 0.0f}};
    for (int side = 0; side < 2 && status_of(burst) == BSIS_ULTRASONIC_ECHO_STATUS_OK_CHOICE; side++) {
        const int other = number - 1 + 2 * side;
        if (other >= 0 && other < count) {
            echoes.cross[side] = range_of(burst.cross_us[side], bursts[other], sound_mps);
        }
    }
    return echoes;
}

/* Gives a packed frame its id and its CRC-8 SAE J1850. */
static void seal(frame_t *frame, const node_t *node, uint32_t base_id)
{
    uint8_t crc = 0xFF;
    for (int n = 0; n < FRAME_BYTES - 1; n++) {
        crc ^= frame->data[n];
        for (int bit = 0; bit < 8; bit++) {
            crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? 0x1D : 0));
        }
    }
    frame->data[FRAME_BYTES - 1] = (uint8_t)~crc;
    frame->id = (uint16_t)(base_id + ID_STEP * node->node_id);
}

static float clamp(float value, float low, float high)
{
    return fminf(fmaxf(value, low), high);
}

static void pack_echo(frame_t *frame, const node_t *node, uint8_t number, burst_t burst, echoes_t echoes)
{
    const struct bsis_ultrasonic_echo_t echo = {
        .counter = node->counter,
        .transducer = number,
        .direct = bsis_ultrasonic_echo_direct_encode(echoes.direct),
        .cross_previous = bsis_ultrasonic_echo_cross_previous_encode(echoes.cross[0]),
        .cross_next = bsis_ultrasonic_echo_cross_next_encode(echoes.cross[1]),
        .status = status_of(burst),
    };
    bsis_ultrasonic_echo_pack(frame->data, &echo, FRAME_BYTES);
    seal(frame, node, BSIS_ULTRASONIC_ECHO_FRAME_ID);
}

static void pack_obstacle(frame_t *frame, const node_t *node, uint8_t number, obstacle_t found)
{
    const struct bsis_ultrasonic_obstacle_t obstacle = {
        .counter = node->counter,
        .number = number,
        .x = bsis_ultrasonic_obstacle_x_encode(clamp(found.nearest.x, -2.0f, MAX_RANGE_M)),
        .y = bsis_ultrasonic_obstacle_y_encode(clamp(found.nearest.y, -10.0f, 10.0f)),
        .width = bsis_ultrasonic_obstacle_width_encode(fminf(found.width, 10.0f)),
        .bearing = bsis_ultrasonic_obstacle_bearing_encode(found.bearing_deg),
        .across_error = bsis_ultrasonic_obstacle_across_error_encode(fminf(found.across_error, MAX_ERROR_M)),
    };
    bsis_ultrasonic_obstacle_pack(frame->data, &obstacle, FRAME_BYTES);
    seal(frame, node, BSIS_ULTRASONIC_OBSTACLE_FRAME_ID);
}

uint8_t node_cycle(node_t *node, const burst_t *bursts, int8_t air_celsius, frame_t *frames)
{
    const float celsius = fmaxf((float)air_celsius, -50.0f), sound_mps = 331.3f * sqrtf(1.0f + celsius / 273.15f);
    const uint8_t count = node->array.count;
    echoes_t echoes[MAX_TRANSDUCERS] = {{0.0f, {0.0f, 0.0f}}};
    obstacle_t obstacles[MAX_TRANSDUCERS];
    for (uint8_t n = 0; n < count; n++) {
        echoes[n] = echoes_of(bursts, n, count, sound_mps);
        pack_echo(&frames[n], node, n, bursts[n], echoes[n]);
    }
    const uint8_t found = node->sends_obstacles ? locate(&node->array, echoes, obstacles) : 0;
    for (uint8_t n = 0; n < found; n++) {
        pack_obstacle(&frames[count + n], node, n, obstacles[n]);
    }
    const struct bsis_ultrasonic_cycle_t cycle = {
        .counter = node->counter,
        .has_obstacles = node->sends_obstacles,
        .transducers = count,
        .obstacles = found,
        .temperature = bsis_ultrasonic_cycle_temperature_encode(celsius),
    };
    bsis_ultrasonic_cycle_pack(frames[count + found].data, &cycle, FRAME_BYTES);
    seal(&frames[count + found], node, BSIS_ULTRASONIC_CYCLE_FRAME_ID);
    node->counter = (uint8_t)((node->counter + 1) % 16);
    return (uint8_t)(count + found + 1);
}
