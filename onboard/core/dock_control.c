#include "dock_control.h"

#include <string.h>

#include "dock_math.h"

#define DT (DOCK_TICK_MS * 0.001f)
#define MAX_TILT_TANGENT 0.45f
#define MIN_LIFT (0.25f * DOCK_GRAVITY)
#define MAX_DISTURBANCE (0.5f * DOCK_GRAVITY)
#define MAX_INTEGRAL 0.3f
#define INTEGRAL_RATE 0.5f
#define INTEGRAL_BAND 0.03f
#define VERTICAL_DAMPING 0.9f
#define YAW_STIFFNESS 25.0f
#define YAW_DAMPING 9.0f
#define MAX_YAW_ERROR 0.4f
/* Poles of the rate observer at 55 and 30 rad/s. */
#define RATE_OBSERVER_GAIN 85.0f
#define TORQUE_OBSERVER_GAIN 1650.0f
/* While the motors spin up, what the vehicle stands on would be learned as a disturbance. */
#define SPIN_UP_TIME 0.15f
#define TILT_BOOST 1.2f
#define JOLT_MEMORY 0.05f

/* The sign of each motor's torque about x, y and z, in the firmware's order M1 to M4. */
static const dock_vec_t MOTOR_SIGNS[4] = {
    {-1.0f, -1.0f, -1.0f}, {-1.0f, 1.0f, 1.0f}, {1.0f, 1.0f, -1.0f}, {1.0f, -1.0f, 1.0f}};

/* Sideways motion is a chain of five states: position, speed, tilt, rate and motor torque.
 * Placing all five poles together keeps it damped where separately tuned loops would ring. */
static dock_gains_t place_poles(float position_bandwidth, float attitude_bandwidth) {
    const float w = attitude_bandwidth;
    const float a2 = 2.3f * w, a1 = 2.2f * w * w, a0 = 0.8f * w * w * w;
    const float p1 = 1.6f * position_bandwidth, p0 = position_bandwidth * position_bandwidth;
    const float s4 = a2 + p1;
    const float s3 = a1 + p1 * a2 + p0;
    const float s2 = a0 + p1 * a1 + p0 * a2;
    const dock_gains_t gains = {s4, s3 / s4, s2 / s4, (p1 * a0 + p0 * a1) / s2, p0 * a0 / s2};
    return gains;
}

void dock_control_init(dock_control_t *control, const dock_airframe_t *airframe) {
    memset(control, 0, sizeof *control);
    control->gains = place_poles(airframe->position_bandwidth, airframe->attitude_bandwidth);
    control->thrust_direction.z = 1.0f;
}

static dock_vec_t limited(dock_vec_t v, float limit) {
    return dock_vec(dock_clamp(v.x, -limit, limit), dock_clamp(v.y, -limit, limit),
                    dock_clamp(v.z, -limit, limit));
}

/* Angular acceleration about each axis from one newton on one motor. */
static dock_vec_t authority(const dock_airframe_t *airframe, const dock_body_t *body) {
    const float lever = 0.70710678f * airframe->arm;
    return dock_vec(lever / body->inertia.x, lever / body->inertia.y,
                    airframe->yaw_torque_per_thrust / body->inertia.z);
}

/* Whatever the IMU feels that the motors and the map do not explain is a disturbance. */
static void observe(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                    const dock_imu_t *imu, dock_quat_t attitude, float downwash) {
    float thrust = 0.0f;
    dock_vec_t imbalance = dock_vec(0.0f, 0.0f, 0.0f);
    for (int i = 0; i < 4; i++) {
        thrust += control->motor_thrust[i];
        imbalance = dock_add_scaled(imbalance, MOTOR_SIGNS[i], control->motor_thrust[i]);
    }
    const dock_vec_t gain = authority(airframe, body);
    const dock_vec_t driven = dock_vec(imbalance.x * gain.x, imbalance.y * gain.y, imbalance.z * gain.z);
    const dock_vec_t rate_error = dock_sub(imu->gyro, control->body_rate);
    const dock_vec_t turning =
        dock_add_scaled(dock_add(driven, control->angular_disturbance), rate_error, RATE_OBSERVER_GAIN);
    control->body_rate = dock_add_scaled(control->body_rate, turning, DT);

    if (control->running_time < SPIN_UP_TIME) {
        control->running_time += DT;
        return;
    }
    /* Bounded well below what would tip a vehicle that is held by the floor. */
    const float most = 0.25f * body->mass * DOCK_GRAVITY;
    dock_vec_t angular = dock_add_scaled(control->angular_disturbance, rate_error, TORQUE_OBSERVER_GAIN * DT);
    angular.x = dock_clamp(angular.x, -most * gain.x, most * gain.x);
    angular.y = dock_clamp(angular.y, -most * gain.y, most * gain.y);
    angular.z = dock_clamp(angular.z, -most * gain.z, most * gain.z);
    control->angular_disturbance = angular;

    dock_vec_t unexplained =
        dock_rotate(attitude, dock_sub(imu->accelerometer, dock_vec(0.0f, 0.0f, thrust / body->mass)));
    unexplained.z += downwash / body->mass;
    const dock_vec_t surprise = dock_sub(unexplained, control->disturbance);
    control->jolt += (surprise.z - control->jolt / JOLT_MEMORY) * DT;
    control->disturbance = limited(
        dock_add_scaled(control->disturbance, surprise, airframe->disturbance_bandwidth * DT), MAX_DISTURBANCE);
}

/* The specific force that the propellers should give, in the world frame. */
static dock_vec_t wanted_force(dock_control_t *control, const dock_airframe_t *airframe,
                               const dock_motion_t *motion, const dock_reference_t *reference, float lift) {
    const dock_gains_t *gains = &control->gains;
    const dock_vec_t error = dock_sub(reference->position, motion->position);
    const dock_vec_t speed_error = dock_sub(reference->velocity, motion->velocity);
    const float w = airframe->position_bandwidth;

    /* Only the accelerometer's bias is left for the integrator, so it is slow and small. */
    control->integral = limited(
        dock_add_scaled(control->integral, limited(error, INTEGRAL_BAND), INTEGRAL_RATE * gains->position * DT),
        MAX_INTEGRAL);

    dock_vec_t force = dock_vec(gains->position * error.x + gains->velocity * speed_error.x,
                                gains->position * error.y + gains->velocity * speed_error.y,
                                w * w * error.z + 2.0f * VERTICAL_DAMPING * w * speed_error.z + lift);
    force = dock_add(dock_add(force, reference->acceleration), dock_sub(control->integral, control->disturbance));

    force.z = fmaxf(force.z, MIN_LIFT);
    const float sideways = sqrtf(force.x * force.x + force.y * force.y);
    const float most = MAX_TILT_TANGENT * fminf(force.z, 1.5f * DOCK_GRAVITY);
    if (sideways > most) {
        force.x *= most / sideways;
        force.y *= most / sideways;
    }
    return force;
}

static dock_vec_t wanted_angular_acceleration(const dock_control_t *control, dock_quat_t attitude,
                                              const dock_reference_t *reference) {
    const dock_gains_t *gains = &control->gains;
    const dock_quat_t to_body = dock_inverse(attitude);
    const dock_vec_t up = dock_rotate(to_body, control->thrust_direction);
    const dock_vec_t nose = dock_rotate(to_body, dock_vec(cosf(reference->yaw), sinf(reference->yaw), 0.0f));
    const float yaw_error = dock_clamp(atan2f(nose.y, nose.x), -MAX_YAW_ERROR, MAX_YAW_ERROR);
    const dock_vec_t rate = control->body_rate;
    const dock_vec_t wanted =
        dock_vec(-gains->tilt * up.y - gains->rate * rate.x, gains->tilt * up.x - gains->rate * rate.y,
                 YAW_STIFFNESS * yaw_error + YAW_DAMPING * (reference->yaw_rate - rate.z));
    return dock_sub(wanted, control->angular_disturbance);
}

/* Shares the motors out in order of need: roll and pitch, then thrust, then yaw. */
static void mix(float thrust, dock_vec_t share, float least, float most, float *forces) {
    /* Tilting may add only a little thrust, or a vehicle held level by the floor would lift off again. */
    const float most_tilting = fminf(0.5f * (most - least), fmaxf(TILT_BOOST * 0.25f * thrust - least, 0.03f * thrust));
    float tilting = fabsf(share.x) + fabsf(share.y);
    if (tilting > most_tilting) {
        share.x *= most_tilting / tilting;
        share.y *= most_tilting / tilting;
        tilting = most_tilting;
    }
    const float mean = dock_clamp(0.25f * thrust, least + tilting, most - tilting);
    const float room = fmaxf(fminf(mean - least, most - mean) - tilting, 0.0f);
    share.z = dock_clamp(share.z, -room, room);
    for (int i = 0; i < 4; i++) {
        forces[i] = mean + dock_dot(MOTOR_SIGNS[i], share);
    }
}

DOCK_SMALL_STACK
void dock_control_step(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                       const dock_imu_t *imu, const dock_motion_t *motion, const dock_reference_t *reference,
                       float downwash, float *motors) {
    observe(control, airframe, body, imu, motion->attitude, downwash);

    const dock_vec_t force =
        wanted_force(control, airframe, motion, reference, DOCK_GRAVITY + downwash / body->mass);
    control->thrust_direction = dock_scale(force, 1.0f / dock_length(force));
    const float uprightness = dock_rotate(motion->attitude, dock_vec(0.0f, 0.0f, 1.0f)).z;
    const float thrust = body->mass * force.z / fmaxf(uprightness, 0.7f);

    const dock_vec_t turn = wanted_angular_acceleration(control, motion->attitude, reference);
    const dock_vec_t gain = authority(airframe, body);
    const dock_vec_t share = dock_vec(0.25f * turn.x / gain.x, 0.25f * turn.y / gain.y, 0.25f * turn.z / gain.z);
    const float least = airframe->idle * airframe->max_thrust;
    float forces[4];
    mix(thrust, share, least, airframe->max_thrust, forces);

    /* Overdriving a lagging motor makes it answer at motor_rate instead. */
    const float overdrive = control->gains.motor_rate * airframe->motor_lag;
    for (int i = 0; i < 4; i++) {
        float *modelled = &control->motor_thrust[i];
        const float command =
            dock_clamp(*modelled + overdrive * (forces[i] - *modelled), least, airframe->max_thrust);
        *modelled += (command - *modelled) * DT / airframe->motor_lag;
        motors[i] = command / airframe->max_thrust;
    }
}
