/* The filter over many recorded samples in one call. The vehicle has no use for it. */
#ifndef DOCK_FILTER_REPLAY_H
#define DOCK_FILTER_REPLAY_H

#include "dock_filter.h"

/* An absent attitude is not a number; an absent detection has an age that is not one. */
typedef struct {
    float dt; /* since the sample before */
    dock_vec_t accelerometer, gyro;
    dock_quat_t passive_attitude;
    dock_vec_t marker_position;
    dock_quat_t marker_attitude;
    float marker_age;
} dock_sample_t;

void dock_filter_replay(dock_filter_t *filter, const dock_sample_t *samples, size_t count, dock_estimate_t *estimates);

#endif
