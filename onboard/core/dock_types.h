#ifndef DOCK_TYPES_H
#define DOCK_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    float x, y, z;
} dock_vec_t;

typedef struct {
    float x, y, z, w;
} dock_quat_t;

#endif
