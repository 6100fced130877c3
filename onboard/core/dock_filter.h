/* The nine-state relative EKF. estimation/ekf.py is its readable twin; docs/estimator.md explains both. */
#ifndef DOCK_FILTER_H
#define DOCK_FILTER_H

#include "dock_types.h"

#define DOCK_STATES 9 /* position, velocity and attitude error, three of each */
#define DOCK_HISTORY 42 /* past states, at one in 10 ms, for detections of up to 0.4 s ago */

typedef struct {
    float accelerometer_noise, gyro_noise; /* sigma of one sample */
    float passive_acceleration_noise;      /* density */
    float delay_compensation;              /* 0 or 1 */
    dock_vec_t position_noise;             /* sigma over range, camera axes */
    dock_vec_t attitude_noise;
    dock_vec_t camera_in_body;
    dock_quat_t camera_from_body;
    dock_vec_t marker_in_passive;
    dock_quat_t marker_from_passive;
} dock_filter_settings_t;

/* The active vehicle minus the passive one, in world axes. */
typedef struct {
    bool started; /* false again once the marker has long been lost; the rest is then dead reckoning */
    bool settled, passive_stale;
    dock_vec_t position, velocity;
    dock_quat_t attitude;
    dock_vec_t position_sigma, velocity_sigma;
    float marker_age; /* since the capture of the last accepted detection */
    uint32_t accepted, rejected;
} dock_estimate_t;

typedef struct {
    dock_vec_t position;
    dock_quat_t attitude, passive_attitude;
} dock_moment_t;

typedef struct {
    dock_filter_settings_t settings;
    bool started, has_passive;
    dock_moment_t now;
    dock_vec_t velocity;
    float covariance[DOCK_STATES][DOCK_STATES];
    float trial[DOCK_STATES][DOCK_STATES]; /* an update's, until it passes the gate; too big for the stack */
    dock_moment_t history[DOCK_HISTORY];   /* a ring */
    float history_age[DOCK_HISTORY];
    int history_length, history_newest;
    dock_vec_t up_in_body; /* the averaged accelerometer */
    dock_vec_t steady_push; /* m/s^2 sideways that the passive vehicle leans for, to keep to a shared path */
    dock_vec_t last_marker;
    dock_quat_t last_marker_attitude;
    float marker_age, passive_age, imu_age;
    float probation;  /* how much longer all must stay well before it is settled */
    float innovation; /* normalised and squared, of the last detection */
    uint32_t accepted, rejected, accepted_since_start;
    int doubt; /* rejections, less acceptances since */
} dock_filter_t;

void dock_filter_init(dock_filter_t *filter, const dock_filter_settings_t *settings);
void dock_filter_set_passive_attitude(dock_filter_t *filter, dock_quat_t attitude, float age);
void dock_filter_predict(dock_filter_t *filter, dock_vec_t accelerometer, dock_vec_t gyro, float dt);
/* The marker's origin in the camera frame, its attitude R_CM, and the time since capture. */
void dock_filter_detect(dock_filter_t *filter, dock_vec_t marker_position, dock_quat_t marker_attitude, float age);
void dock_filter_estimate(const dock_filter_t *filter, dock_estimate_t *estimate);

#endif
