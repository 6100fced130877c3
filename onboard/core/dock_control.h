/* Position and attitude control in physical units, down to motor forces. */
#ifndef DOCK_CONTROL_H
#define DOCK_CONTROL_H

#include "dock_settings.h"

#define DOCK_TICK_MS 2 /* 500 Hz, the paper's IMU rate */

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
    float tilt, rate, turning; /* of roll and pitch: on the angle, its rate and its acceleration */
    float position, velocity;  /* sideways */
} dock_gains_t;

/* Half of a swing about one axis. */
typedef struct {
    float mean, way, time;
    bool quick;
} dock_stroke_t;

typedef struct {
    dock_gains_t gains;
    float floor;
    float softness; /* from 0 to 1 while it flies on a position that wanders, which it then follows only slowly */
    float drift;    /* from 0 to 1 while it follows that more slowly still */
    /* These outlast a stop, so that the passive vehicle leaves the platform as it came. */
    bool knows_thrust;
    float gain_share;               /* of roll and pitch; less than 1 once it has buzzed */
    float caution;                  /* from 0 to 1 once it has swung slowly: the position loop then asks for less */
    float missing_thrust;           /* by which the motors fall short of the settings in a hover, N */
    dock_vec_t angular_disturbance; /* rad/s^2, body */
    dock_vec_t weight_turning;      /* the part of it that is known before lift-off */

    dock_vec_t balk_step; /* the last that was added to that */
    float running_time, airborne_time;
    float standing_z, height; /* where it started, and how far it has risen since */
    dock_stroke_t roll_stroke, pitch_stroke;
    float motor_thrust[4];       /* modelled, N by the settings */
    dock_vec_t body_rate;        /* the gyro, filtered */
    dock_vec_t disturbance;      /* m/s^2, world, beyond the downwash map and the missing thrust */
    dock_vec_t integral;         /* m/s^2, world */
    dock_vec_t thrust_direction; /* wanted, world */
    dock_vec_t gust;             /* m/s^2, world, which `disturbance` has yet to catch up with */
    dock_vec_t slow_correction;  /* m/s^2, world: what the feedback asks for, filtered */
    float swing_squared;         /* of the roll and pitch rates of late, rad^2/s^2 */
    float firmness;              /* from 0 to 1 as it comes under the other vehicle */
    float jolt;                  /* recent unexplained change of upward speed */
} dock_control_t;

void dock_control_init(dock_control_t *control, const dock_settings_t *settings);

/* The motors have stopped. It forgets the air, and keeps what it has learned of the vehicle. */
void dock_control_stop(dock_control_t *control);

/* Call each tick. It softens the sideways loop on Loco, since following every wander would throw the vehicle about,
 * and the other vehicle could not keep under it. */
void dock_control_soften(dock_control_t *control, bool position_wanders, bool drifting);

/* Call each tick. Under the other vehicle it answers gusts at once, for which its motors work harder. */
void dock_control_brace(dock_control_t *control, bool is_under);

/* One tick. `downwash` is the expected downward force; `motors` receives normalised forces. */
void dock_control_step(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                       const dock_imu_t *imu, const dock_motion_t *motion, const dock_reference_t *reference,
                       float downwash, float *motors);

#endif
