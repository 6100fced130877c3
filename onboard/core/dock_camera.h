/* Finds detection frames in the bytes from the camera's serial line. */
#ifndef DOCK_CAMERA_H
#define DOCK_CAMERA_H

#include "dock_types.h"

#define DOCK_CAMERA_VERSION 1 /* of the frame's layout */
#define DOCK_CAMERA_FRAME_SIZE 36 /* bytes, with the sync and the checksum */

typedef struct {
    dock_vec_t position;
    dock_quat_t attitude;
    float age;
} dock_detection_t;

typedef struct {
    uint8_t frame[DOCK_CAMERA_FRAME_SIZE];
    uint8_t length;
    uint32_t damaged;
} dock_camera_t;

/* True when this byte completes a sound frame, which is then in `detection`. */
bool dock_camera_feed(dock_camera_t *camera, uint8_t byte, dock_detection_t *detection);

#endif
