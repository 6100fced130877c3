#include "dock_downwash.h"

#include "dock_math.h"

typedef struct {
    int low, high;
    float weight; /* of high */
} bracket_t;

static bracket_t bracket(const float *axis, int count, float value) {
    bracket_t found = {0, 0, 0.0f};
    while (found.low + 1 < count && axis[found.low + 1] <= value) {
        found.low++;
    }
    found.high = found.low + 1 < count ? found.low + 1 : found.low;
    const float span = axis[found.high] - axis[found.low];
    if (span > 0.0f) {
        found.weight = dock_clamp((value - axis[found.low]) / span, 0.0f, 1.0f);
    }
    return found;
}

static float along(const float *row, bracket_t at) {
    return row[at.low] + at.weight * (row[at.high] - row[at.low]);
}

float dock_downwash_force(const dock_downwash_t *map, dock_vec_t relative) {
    if (relative.z >= 0.0f) {
        return 0.0f;
    }
    const float offset = sqrtf(relative.x * relative.x + relative.y * relative.y);
    const bracket_t column = bracket(map->radii, DOCK_MAP_RADII, offset);
    const bracket_t row = bracket(map->gaps, DOCK_MAP_GAPS, -relative.z - map->docked_spacing);
    const float near = along(map->force[row.low], column);
    return near + row.weight * (along(map->force[row.high], column) - near);
}
