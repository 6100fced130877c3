/* The settings are a guess, so no loop leans on them. Roll and pitch feed back the angular acceleration that the
 * gyro shows, which speeds up the motors whatever their lag; observers far slower than the loops take out what is
 * left. docs/control.md gives the margins. */
#include "dock_control.h"

#include <string.h>

#include "dock_adapt.h"
#include "dock_math.h"

#define DT (DOCK_TICK_MS * 0.001f) /* s, one tick */
#define MAX_TILT_TANGENT 0.45f /* of the largest lean that is asked for, 24 degrees; assumed */
#define MIN_LIFT (0.25f * DOCK_GRAVITY) /* m/s^2, so that the motors always have thrust to steer with; assumed */
#define MAX_DISTURBANCE (0.5f * DOCK_GRAVITY) /* m/s^2 on each axis that the force observer may cancel; assumed */
#define MAX_INTEGRAL 0.6f /* m/s^2 on each axis, which covers an IMU that is tilted by 3.5 degrees */
#define INTEGRAL_RATE 0.5f /* 1/s, the integral's gain over the sideways spring's; assumed */
#define INTEGRAL_BAND 0.03f /* m; a larger error counts as this much, so that a manoeuvre does not wind it up */
#define YAW_STIFFNESS 25.0f /* 1/s^2, for a natural frequency of 5 rad/s; assumed */
#define YAW_DAMPING 9.0f /* 1/s, for a damping ratio of 0.9 */
#define MAX_YAW_ERROR 0.4f /* rad; a larger error counts as this much, since yaw has little torque; assumed */
#define GYRO_LAG 0.008f /* s, of the filter that the angular acceleration comes from; assumed */
#define SENSING_DELAY 0.005f /* s: the firmware's gyro filters and one tick */
#define MOST_DELAY_PHASE 0.48f /* rad that all delays may cost the innermost loop; assumed */
#define MOST_TURNING_GAIN 3.0f /* on the angular acceleration; with more, the gyro's noise would saturate the motors */
#define THRUST_OVERDRIVE 2.0f /* factor on a change of thrust, which halves the lag of the four motors together */
#define LIFT_OFF_HASTE 3.0f /* times the usual pace, added while an offset weight first shows */
#define SIDEWAYS_HASTE 2.0f /* times the usual pace; a sideways push is outside every loop, so may be learned faster */
#define TILT_BOOST 1.2f /* times the wanted thrust, up to which roll and pitch may raise it; see mix() */
#define JOLT_MEMORY 0.05f /* s over which an unexplained acceleration is summed to feel a contact; assumed */
/* A tilt comes a seventh of a second after it is asked for. The wake's torque is a spring, which that lag would make
 * swing, so the feedback is led by this share of it. */
#define LEAD_SHARE 0.5f
#define LEAD_LAG 0.03f /* s, of the filter that the feedback's rate comes from; assumed */
#define MOST_LEAD 1.5f       /* m/s^2, so that a jump in the estimate does not throw it */
#define LEAD_FROM 0.2f       /* m above the floor, and in full from twice that: the hop is judged without it */
#define GUST_LAG 0.02f       /* s; any quicker, and the accelerometer's noise outweighs the gust */
#define MOST_GUST 1.0f       /* m/s^2; more is the other vehicle's legs, or a ringing frame */
#define BRACING_TIME 0.4f    /* s; longer than the other vehicle's fall */
/* Under the other vehicle it braces: it doubles the upward spring and the pace of the torque's observer, answers gusts
 * at once, and has less sideways damping. On top of the wake's spring, more would come too late to damp. */
#define GUST_SHARE 0.8f /* of a gust that it then cancels; assumed */
#define BRACED_DAMPING_RELIEF 0.2f /* share that it takes off the damping; assumed */
#define CAUTIOUS_RELIEF 0.5f /* share taken off the sideways loop and the torque's observer after a slow swing */
#define SOFT_POLE 0.9f /* rad/s, the sideways loop's three poles on Loco; assumed */
#define DRIFTING_POLE 0.5f /* rad/s, the same while it is docked with: where the gyro's drift outgrows Loco's */
#define SOFT_BAND 0.3f /* m; the soft integrator takes in errors up to this; assumed */
#define SOFTENING_TIME 1.0f /* s in which the gains change over, so that nothing jumps; assumed */
#define MOST_TORQUE_DISTURBANCE 0.3f /* of the weight on one motor's lever; far from tipping a standing vehicle */
#define MOST_LEANING_LIFT (1.5f * DOCK_GRAVITY) /* m/s^2; more lift than this allows no more sideways force; assumed */
#define LEAST_UPRIGHTNESS 0.7f /* cosine of 45 degrees; thrust is not raised to make up for a larger tilt */
#define LEAST_TILTING 0.03f /* of the thrust, which roll and pitch may always use; assumed */

/* The sign of each motor's torque about x, y and z, in the firmware's order M1 to M4. */
static const dock_vec_t MOTOR_SIGNS[4] = {
    {-1.0f, -1.0f, -1.0f}, {-1.0f, 1.0f, 1.0f}, {1.0f, 1.0f, -1.0f}, {1.0f, -1.0f, 1.0f}};

/* Motor, rate and tilt get three poles near one place, as far out as the delay allows. Feeding back the acceleration
 * acts as more inertia. The sideways spring is soft, since the other vehicle's wake adds one of its own. The factors
 * here were chosen in simulated flights, and benchmarks/margins.py shows the margins that they leave. */
static dock_gains_t choose_gains(const dock_settings_t *settings) {
    const dock_airframe_t *airframe = &settings->airframe;
    const float lag = airframe->motor_lag, w = airframe->position_bandwidth;
    const float fastest = MOST_DELAY_PHASE / (settings->measured.dead_time + SENSING_DELAY);
    const float crossover = fminf(0.88f * airframe->attitude_bandwidth, fastest);
    const float pole = fminf((crossover + 1.0f / lag) / 2.4f, 0.6f * fastest);
    const float inertia = dock_clamp(2.4f * pole * lag, 1.0f, 1.0f + MOST_TURNING_GAIN);
    const dock_gains_t gains = {0.36f * pole * pole * inertia, 0.85f * pole * inertia, inertia - 1.0f, 0.25f * w * w,
                                0.8f * w};
    return gains;
}

void dock_control_init(dock_control_t *control, const dock_settings_t *settings) {
    const dock_body_t *body = &settings->airframe.body;
    const float weight = body->mass * DOCK_GRAVITY;
    memset(control, 0, sizeof *control);
    control->gains = choose_gains(settings);
    control->gain_share = 1.0f;
    control->floor = settings->escape.floor;
    control->angular_disturbance.x = -settings->measured.weight_y * weight / body->inertia.x;
    control->angular_disturbance.y = settings->measured.weight_x * weight / body->inertia.y;
    control->weight_turning = control->angular_disturbance;
    dock_control_stop(control);
}

void dock_control_stop(dock_control_t *control) {
    const size_t kept = offsetof(dock_control_t, balk_step);
    memset((uint8_t *)control + kept, 0, sizeof *control - kept);
    control->thrust_direction.z = 1.0f;
}

void dock_control_brace(dock_control_t *control, bool is_under) {
    const float most = 1.0f - control->caution;
    control->firmness = dock_clamp(control->firmness + (is_under ? DT : -DT) / BRACING_TIME, 0.0f, most);
}

void dock_control_soften(dock_control_t *control, bool position_wanders, bool drifting) {
    control->softness = dock_clamp(control->softness + (position_wanders ? DT : -DT) / SOFTENING_TIME, 0.0f, 1.0f);
    control->drift = dock_clamp(control->drift + (drifting ? DT : -DT) / SOFTENING_TIME, 0.0f, 1.0f);
}

static float blend(float from, float to, float share) { return from + share * (to - from); }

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

static float modelled_thrust(const dock_control_t *control) {
    return control->motor_thrust[0] + control->motor_thrust[1] + control->motor_thrust[2] + control->motor_thrust[3];
}

/* Whatever turning the gyro feels that the motors do not explain is a disturbance. */
static void observe_torque(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                           dock_vec_t turning) {
    dock_vec_t imbalance = dock_vec(0.0f, 0.0f, 0.0f);
    for (int i = 0; i < 4; i++) {
        imbalance = dock_add_scaled(imbalance, MOTOR_SIGNS[i], control->motor_thrust[i]);
    }
    const dock_vec_t gain = authority(airframe, body);
    const dock_vec_t driven = dock_vec(imbalance.x * gain.x, imbalance.y * gain.y, imbalance.z * gain.z);
    const dock_vec_t surprise = dock_sub(dock_sub(turning, driven), control->angular_disturbance);
    const float haste = control->knows_thrust ? 0.0f : fmaxf(1.0f - control->airborne_time / DOCK_LIFT_OFF_TIME, 0.0f);
    const float usual = 0.5f * control->gain_share * (1.0f - CAUTIOUS_RELIEF * control->caution) *
                        airframe->disturbance_bandwidth;
    const float bandwidth = usual * (1.0f + control->firmness + LIFT_OFF_HASTE * haste);
    const dock_vec_t angular = dock_add_scaled(control->angular_disturbance, surprise, bandwidth * DT);
    const dock_vec_t most = dock_scale(gain, MOST_TORQUE_DISTURBANCE * body->mass * DOCK_GRAVITY);
    control->angular_disturbance =
        dock_vec(dock_clamp(angular.x, -most.x, most.x), dock_clamp(angular.y, -most.y, most.y),
                 dock_clamp(angular.z, -most.z, most.z));
}

/* Whatever force the accelerometer feels that the motors and the map do not explain is a disturbance too. */
static void observe_force(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                          const dock_imu_t *imu, dock_quat_t attitude, float downwash) {
    const float thrust = modelled_thrust(control) - control->missing_thrust;
    dock_vec_t unexplained =
        dock_rotate(attitude, dock_sub(imu->accelerometer, dock_vec(0.0f, 0.0f, thrust / body->mass)));
    unexplained.z += downwash / body->mass;
    const dock_vec_t surprise = dock_sub(unexplained, control->disturbance);
    control->jolt += (surprise.z - control->jolt / JOLT_MEMORY) * DT;
    control->gust = dock_add_scaled(control->gust, dock_sub(surprise, control->gust), DT / GUST_LAG);
    const float step = airframe->disturbance_bandwidth * DT;
    const dock_vec_t change = dock_vec(SIDEWAYS_HASTE * surprise.x, SIDEWAYS_HASTE * surprise.y, surprise.z);
    control->disturbance = limited(dock_add_scaled(control->disturbance, change, step), MAX_DISTURBANCE);
}

/* The acceleration that brings it back to the reference and cancels the air, in the world frame. */
static dock_vec_t wanted_correction(dock_control_t *control, const dock_airframe_t *airframe,
                                    const dock_motion_t *motion, const dock_reference_t *reference) {
    const dock_gains_t *gains = &control->gains;
    const dock_vec_t error = dock_sub(reference->position, motion->position);
    const dock_vec_t speed_error = dock_sub(reference->velocity, motion->velocity);
    const float w = airframe->position_bandwidth, firmness = control->firmness;

    /* Only the IMU's bias and tilt are left for the integrator, so it is slow and small. */
    const float softness = control->softness, pole = blend(SOFT_POLE, DRIFTING_POLE, control->drift);
    const dock_vec_t firm = dock_scale(limited(error, INTEGRAL_BAND), INTEGRAL_RATE * gains->position);
    const dock_vec_t soft = dock_scale(limited(error, SOFT_BAND), pole * pole * pole);
    const float drift = control->drift; /* only then is the height followed slowly too */
    const dock_vec_t growth =
        dock_vec(blend(firm.x, soft.x, softness), blend(firm.y, soft.y, softness), blend(firm.z, soft.z, drift));
    control->integral = limited(dock_add_scaled(control->integral, growth, DT), MAX_INTEGRAL);

    const float boldness = 1.0f - CAUTIOUS_RELIEF * control->caution;
    const float damping =
        blend(gains->velocity * (1.0f - BRACED_DAMPING_RELIEF * firmness) * boldness, 3.0f * pole, softness);
    const float stiffness = blend(gains->position * boldness, 3.0f * pole * pole, softness);
    const float upward =
        0.8f * w * w * (1.0f + firmness) * error.z + 1.5f * w * (1.0f + 0.5f * firmness) * speed_error.z;
    const dock_vec_t spring =
        dock_vec(stiffness * error.x + damping * speed_error.x, stiffness * error.y + damping * speed_error.y,
                 blend(upward, stiffness * error.z + damping * speed_error.z, drift));
    const dock_vec_t gust = limited(control->gust, MOST_GUST);
    const dock_vec_t air = dock_add_scaled(control->disturbance, gust, GUST_SHARE * firmness);
    return dock_add(spring, dock_sub(control->integral, air));
}

/* What to add to the thrust direction, so that the tilt follows the correction sooner. */
static dock_vec_t lead_of(dock_control_t *control, dock_vec_t correction, float z) {
    const dock_vec_t change = dock_sub(correction, control->slow_correction);
    control->slow_correction = dock_add_scaled(control->slow_correction, change, DT / LEAD_LAG);
    const float aloft = dock_clamp((z - control->floor) / LEAD_FROM - 1.0f, 0.0f, 1.0f);
    const float lead_time = LEAD_SHARE * aloft * control->gains.rate / control->gains.tilt;
    const dock_vec_t lead = dock_scale(dock_vec(change.x, change.y, 0.0f), lead_time / LEAD_LAG);
    return dock_scale(limited(lead, MOST_LEAD), control->gain_share / DOCK_GRAVITY);
}

/* A specific force that the propellers can give without tilting too far. */
static dock_vec_t within_reach(dock_vec_t force) {
    force.z = fmaxf(force.z, MIN_LIFT);
    const float sideways = sqrtf(force.x * force.x + force.y * force.y);
    const float most = MAX_TILT_TANGENT * fminf(force.z, MOST_LEANING_LIFT);
    if (sideways > most) {
        force.x *= most / sideways;
        force.y *= most / sideways;
    }
    return force;
}

static dock_vec_t wanted_angular_acceleration(const dock_control_t *control, dock_quat_t attitude,
                                              const dock_reference_t *reference, dock_vec_t rate, dock_vec_t turning,
                                              dock_vec_t lead) {
    const dock_gains_t *gains = &control->gains;
    const dock_quat_t to_body = dock_inverse(attitude);
    const dock_vec_t up = dock_rotate(to_body, dock_add(control->thrust_direction, lead));
    const dock_vec_t nose = dock_rotate(to_body, dock_vec(cosf(reference->yaw), sinf(reference->yaw), 0.0f));
    const float yaw_error = dock_clamp(atan2f(nose.y, nose.x), -MAX_YAW_ERROR, MAX_YAW_ERROR);
    /* The floor holds it level, and an integral would wind up against that. */
    const float hold = control->airborne_time > 0.0f ? 1.0f : 0.0f;
    const float share = control->gain_share;
    const dock_vec_t wanted =
        dock_vec(share * (-hold * gains->tilt * up.y - gains->rate * rate.x - gains->turning * turning.x),
                 share * (hold * gains->tilt * up.x - gains->rate * rate.y - gains->turning * turning.y),
                 hold * YAW_STIFFNESS * yaw_error + YAW_DAMPING * (reference->yaw_rate - control->body_rate.z));
    return dock_sub(wanted, control->angular_disturbance);
}

/* Shares the motors out in order of need: roll and pitch, then thrust, then yaw. */
static void mix(float thrust, dock_vec_t share, float least, float most, float *forces) {
    /* Tilting may add only a little thrust, or a vehicle held level by the floor would lift off again. */
    const float most_tilting =
        fminf(0.5f * (most - least), fmaxf(TILT_BOOST * 0.25f * thrust - least, LEAST_TILTING * thrust));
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
    const dock_vec_t turning = dock_scale(dock_sub(imu->gyro, control->body_rate), 1.0f / GYRO_LAG);
    control->body_rate = dock_add_scaled(control->body_rate, turning, DT);
    dock_adapt_step(control, airframe, body, motion);
    if (control->running_time >= DOCK_SPIN_UP_TIME) {
        observe_torque(control, airframe, body, turning);
        observe_force(control, airframe, body, imu, motion->attitude, downwash);
    }

    const dock_vec_t correction = wanted_correction(control, airframe, motion, reference);
    const dock_vec_t lift = dock_vec(0.0f, 0.0f, DOCK_GRAVITY + downwash / body->mass);
    const dock_vec_t force = within_reach(dock_add(dock_add(correction, reference->acceleration), lift));
    control->thrust_direction = dock_scale(force, 1.0f / dock_length(force));
    const float uprightness = dock_rotate(motion->attitude, dock_vec(0.0f, 0.0f, 1.0f)).z;
    const float wanted = body->mass * force.z / fmaxf(uprightness, LEAST_UPRIGHTNESS) + control->missing_thrust;
    const float thrust = fmaxf(wanted + (THRUST_OVERDRIVE - 1.0f) * (wanted - modelled_thrust(control)), 0.5f * wanted);

    const dock_vec_t lead = lead_of(control, correction, motion->position.z);
    const dock_vec_t turn = wanted_angular_acceleration(control, motion->attitude, reference, imu->gyro, turning, lead);
    const dock_vec_t gain = authority(airframe, body);
    const dock_vec_t share = dock_vec(0.25f * turn.x / gain.x, 0.25f * turn.y / gain.y, 0.25f * turn.z / gain.z);
    const float least = airframe->idle * airframe->max_thrust;
    float forces[4];
    mix(thrust, share, least, airframe->max_thrust, forces);

    for (int i = 0; i < 4; i++) {
        control->motor_thrust[i] += (forces[i] - control->motor_thrust[i]) * DT / airframe->motor_lag;
        motors[i] = dock_clamp(forces[i] / airframe->max_thrust, airframe->idle, 1.0f);
    }
}
