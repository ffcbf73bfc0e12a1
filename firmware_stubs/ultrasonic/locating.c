#include "locating.h"

#include <math.h>
#include <stdbool.h>

/* locating.py says why. */
#define RANGE_SIGMA_M 0.03f
#define DIFFERENCE_SIGMA_M 0.015f
#define LONE_SIGMA 0.5f
#define BEAM_SKIRT 1.25f
#define SAME_RANGE_M 0.08f
#define POINT_M 0.3f
#define STEP_M 0.15f
#define SLOPE 0.2f
#define GAP_M 0.15f
#define GAP_SHARE 1.3f
#define DEGREE 0.017453293f

typedef struct {
    int transducer;
    point_t point;
    float sigma;
    bool lone;
} fix_t;

static float distance(point_t a, point_t b)
{
    return hypotf(a.x - b.x, a.y - b.y);
}

static fix_t find_fix(const array_t *array, const echoes_t *echoes, int number)
{
    const echoes_t heard = echoes[number];
    const float direct = heard.direct, angle = array->angle_deg[number] * DEGREE;
    const float in_beam = cosf(fminf(array->beam_deg / 2.0f * BEAM_SKIRT, 90.0f) * DEGREE);
    const point_t origin = array->position[number], axis = {cosf(angle), sinf(angle)};
    fix_t best = {number, {origin.x + direct * axis.x, origin.y + direct * axis.y},
                  RANGE_SIGMA_M + LONE_SIGMA * direct, true};
    for (int side = 0; side < 2; side++) {
        const int other = number - 1 + 2 * side;
        if (other < 0 || other >= array->count) {
            continue;
        }
        const point_t end = array->position[other];
        const float length = distance(end, origin);
        float other_range = 0.0f;
        if (heard.cross[side] > 0.0f) {
            other_range = 2.0f * heard.cross[side] - direct;
        } else if (heard.cross[1 - side] <= 0.0f && direct > length) {
            other_range = echoes[other].direct;
        }
        const float along = (direct * direct - other_range * other_range + length * length) / (2.0f * length);
        if (other_range <= 0.0f || fabsf(along) >= direct) {
            continue;
        }
        const point_t unit = {(end.x - origin.x) / length, (end.y - origin.y) / length};
        const float out = sqrtf(direct * direct - along * along), left = unit.y > 0.0f ? -out : out;
        const point_t offset = {along * unit.x - left * unit.y, along * unit.y + left * unit.x};
        const float sigma = RANGE_SIGMA_M + DIFFERENCE_SIGMA_M * direct * other_range / (length * out);
        if (sigma < best.sigma && offset.x * axis.x + offset.y * axis.y >= direct * in_beam) {
            best = (fix_t){number, {origin.x + offset.x, origin.y + offset.y}, sigma, false};
        }
    }
    return best;
}

static bool is_explained(const array_t *array, fix_t lone, float range, const fix_t *fixes, int count)
{
    for (int n = 0; n < count; n++) {
        if (!fixes[n].lone && fabsf(distance(fixes[n].point, array->position[lone.transducer]) - range) < SAME_RANGE_M) {
            return true;
        }
    }
    return false;
}

static bool continues(const array_t *array, fix_t last, fix_t fix)
{
    const float deeper = fabsf(fix.point.x - last.point.x), aside = fabsf(fix.point.y - last.point.y);
    const float spacing = distance(array->position[fix.transducer], array->position[last.transducer]);
    if (distance(fix.point, last.point) < POINT_M + fminf(last.sigma, fix.sigma)) {
        return true;
    }
    return fix.transducer - last.transducer <= 2 && aside < GAP_M + GAP_SHARE * spacing &&
           deeper < STEP_M + SLOPE * aside;
}

static obstacle_t summarise(const array_t *array, const fix_t *group, int count)
{
    fix_t best = group[0];
    float low = best.point.y, high = low, nearest = best.point.x;
    for (int n = 1; n < count; n++) {
        low = fminf(low, group[n].point.y);
        high = fmaxf(high, group[n].point.y);
        nearest = fminf(nearest, group[n].point.x);
        if (group[n].sigma < best.sigma) {
            best = group[n];
        }
    }
    if (high - low >= POINT_M) {
        return (obstacle_t){{nearest, (low + high) / 2.0f}, high - low, 0.0f, (high - low) / 4.0f};
    }
    const point_t origin = array->position[best.transducer];
    return (obstacle_t){best.point, 0.0f, atan2f(best.point.y - origin.y, best.point.x - origin.x) / DEGREE, best.sigma};
}

uint8_t locate(const array_t *array, const echoes_t *echoes, obstacle_t *obstacles)
{
    fix_t fixes[MAX_TRANSDUCERS], group[MAX_TRANSDUCERS];
    int count = 0, grouped = 0;
    uint8_t found = 0;
    for (int n = 0; n < array->count; n++) {
        if (echoes[n].direct > 0.0f) {
            fixes[count++] = find_fix(array, echoes, n);
        }
    }
    for (int n = 0; n < count; n++) {
        const fix_t fix = fixes[n];
        if (fix.lone && is_explained(array, fix, echoes[fix.transducer].direct, fixes, count)) {
            continue;
        }
        if (grouped > 0 && !continues(array, group[grouped - 1], fix)) {
            obstacles[found++] = summarise(array, group, grouped);
            grouped = 0;
        }
        group[grouped++] = fix;
    }
    if (grouped > 0) {
        obstacles[found++] = summarise(array, group, grouped);
    }
    return found;
}
