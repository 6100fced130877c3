#ifndef SIM_TYPES_H
#define SIM_TYPES_H

#include <stdbool.h>

typedef struct { double x, y, z; } vec_t;
/* Hamilton. It turns body vectors into world vectors. */
typedef struct { double x, y, z, w; } quat_t;

/* What the stock estimator believes, in the world frame. */
typedef struct {
    vec_t position, velocity;
    quat_t attitude;
} sim_estimate_t;

#endif
