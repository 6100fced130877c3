/* Position and attitude control in physical units, down to motor forces. */
#ifndef DOCK_CONTROL_H
#define DOCK_CONTROL_H

#include "dock_settings.h"

#define DOCK_TICK_MS 2

typedef struct {
    dock_vec_t position, velocity;
    dock_quat_t attitude;
} dock_motion_t;

typedef struct {
    dock_vec_t position, velocity, acceleration;
    float yaw, yaw_rate;
} dock_reference_t;

typedef struct {
    dock_vec_t accelerometer, gyro;
} dock_imu_t;

typedef struct {
    float motor_rate; /* the pole to which the motors' lag is moved */
    float rate, tilt, velocity, position;
} dock_gains_t;

typedef struct {
    dock_gains_t gains;
    float running_time;
    float motor_thrust[4];          /* modelled, N */
    dock_vec_t body_rate;           /* the gyro, filtered through the model */
    dock_vec_t angular_disturbance; /* rad/s^2, body */
    dock_vec_t disturbance;         /* m/s^2, world, beyond the downwash map */
    dock_vec_t integral;            /* m/s^2, world */
    dock_vec_t thrust_direction;    /* wanted, world */
    float jolt;                     /* recent unexplained change of upward speed */
} dock_control_t;

/* Also forgets everything learned, as when the motors stop. */
void dock_control_init(dock_control_t *control, const dock_airframe_t *airframe);

/* One tick. `downwash` is the expected downward force; `motors` receives normalised forces. */
void dock_control_step(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                       const dock_imu_t *imu, const dock_motion_t *motion, const dock_reference_t *reference,
                       float downwash, float *motors);

#endif
