/* The settings are a guess, so no loop leans on them. Roll and pitch feed back the angular acceleration that the
 * gyro shows, which speeds up the motors whatever their lag; observers far slower than the loops take out what is
 * left. docs/control.md gives the margins. */
#include "dock_control.h"

#include <string.h>

#include "dock_math.h"

#define DT (DOCK_TICK_MS * 0.001f)
#define MAX_TILT_TANGENT 0.45f
#define MIN_LIFT (0.25f * DOCK_GRAVITY)
#define MAX_DISTURBANCE (0.5f * DOCK_GRAVITY)
#define MOST_AIR (0.4f * DOCK_GRAVITY)
#define MAX_INTEGRAL 0.6f
#define INTEGRAL_RATE 0.5f
#define INTEGRAL_BAND 0.03f
#define YAW_STIFFNESS 25.0f
#define YAW_DAMPING 9.0f
#define MAX_YAW_ERROR 0.4f
#define GYRO_LAG 0.008f      /* s, of the filter that the angular acceleration comes from */
#define SENSING_DELAY 0.005f /* s: the firmware's gyro filters and one tick */
#define MOST_DELAY_PHASE 0.48f /* rad that all delays may cost the innermost loop */
#define MOST_TURNING_GAIN 3.0f /* with more, the gyro's noise would saturate the motors */
#define THRUST_OVERDRIVE 2.0f  /* halves the lag of the four motors together */
/* While the motors spin up, what the vehicle stands on would be learned as a disturbance. */
#define SPIN_UP_TIME 0.15f
/* The first start is from this share of the stated weight, which lifts no vehicle that is roughly as stated. */
#define FIRST_THRUST 0.6f
#define SEARCH_RATE 0.3f    /* weights a second, on top of what the height loop winds up against the floor */
#define IN_THE_AIR 0.3f     /* m; started this high, it has no time to search */
#define LIFTED_HEIGHT 0.01f /* m */
#define LIFTED_SPEED 0.08f  /* m/s */
#define LIFTED_RATE 0.25f   /* rad/s; an offset weight tips it before it has risen */
/* An offset weight shows all at once as the legs leave the floor, so for this long, s, it is learned faster. */
#define LIFT_OFF_TIME 0.5f
#define LIFT_OFF_HASTE 3.0f
/* Lower than this, m, and turning faster than this, rad/s, it sits down again on this much less of its weight. */
#define BALK_HEIGHT 0.02f
#define BALK_RATE 1.25f
#define BALK_THRUST 0.3f
#define BALK_WEIGHT_STEP 0.025f /* of the arm: how far off centre each balk takes the weight to be */
#define THRUST_MEMORY 3.0f /* s */
#define SIDEWAYS_HASTE 2.0f /* a sideways push is outside every loop, so learning it faster costs no margin */
/* A buzz is the rate crossing this far either side of its mean, rad/s, twice within these times, s. A manoeuvre is
 * slower and a ringing frame quicker. Each stroke takes a share off the gains, down to a least. */
#define BUZZ_RATE 0.5f
#define BUZZ_MEAN_LAG 0.03f
#define SHORTEST_STROKE 0.016f
#define LONGEST_STROKE 0.085f
#define BUZZ_RELIEF 0.75f
#define LEAST_GAIN_SHARE 0.3f
#define TILT_BOOST 1.2f
#define JOLT_MEMORY 0.05f

/* The sign of each motor's torque about x, y and z, in the firmware's order M1 to M4. */
static const dock_vec_t MOTOR_SIGNS[4] = {
    {-1.0f, -1.0f, -1.0f}, {-1.0f, 1.0f, 1.0f}, {1.0f, 1.0f, -1.0f}, {1.0f, -1.0f, 1.0f}};

/* Motor, rate and tilt get three poles near one place, as far out as the delay allows. Feeding back the acceleration
 * acts as more inertia. The sideways spring is soft, since the other vehicle's wake adds one of its own. */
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

void dock_control_learn_thrust(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body) {
    control->knows_thrust |= control->airborne_time > LIFT_OFF_TIME && fabsf(control->height) > LIFTED_HEIGHT;
    /* All that lies beyond what any air does is taken at once, or a failing battery would outrun it. */
    const float air = control->knows_thrust ? dock_clamp(control->disturbance.z, -MOST_AIR, MOST_AIR) : 0.0f;
    const float lasting = control->disturbance.z - air * (1.0f - DT / THRUST_MEMORY);
    const float weight = body->mass * DOCK_GRAVITY;
    const float missing =
        dock_clamp(control->missing_thrust - lasting * body->mass, -0.6f * weight, 4.0f * airframe->max_thrust - weight);
    control->disturbance.z += (missing - control->missing_thrust) / body->mass;
    const bool standing = !control->knows_thrust && control->airborne_time == 0.0f;
    control->missing_thrust = missing + (standing ? SEARCH_RATE * weight * DT : 0.0f);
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

static float modelled_thrust(const dock_control_t *control) {
    return control->motor_thrust[0] + control->motor_thrust[1] + control->motor_thrust[2] + control->motor_thrust[3];
}

/* One that knows its thrust is off the moment that its motors are up to speed. */
static void watch_for_lift_off(dock_control_t *control, const dock_body_t *body, const dock_motion_t *motion) {
    if (control->running_time == 0.0f) {
        control->standing_z = motion->position.z;
        control->knows_thrust |= motion->position.z - control->floor > IN_THE_AIR;
        if (!control->knows_thrust) {
            control->missing_thrust = (FIRST_THRUST - 1.0f) * body->mass * DOCK_GRAVITY;
        }
    }
    control->height = motion->position.z - control->standing_z;
    control->running_time = fminf(control->running_time + DT, SPIN_UP_TIME);
    const bool moving = fabsf(control->height) > LIFTED_HEIGHT ||
                        fabsf(motion->velocity.z) > LIFTED_SPEED || dock_length(control->body_rate) > LIFTED_RATE;
    const bool spun_up = control->running_time >= SPIN_UP_TIME;
    if (control->airborne_time > 0.0f || (control->knows_thrust ? moving || spun_up : moving && spun_up)) {
        control->airborne_time = fminf(control->airborne_time + DT, 2.0f * LIFT_OFF_TIME);
    }
}

static bool is_buzzing(dock_stroke_t *stroke, float rate) {
    stroke->mean += (rate - stroke->mean) * (DT / BUZZ_MEAN_LAG);
    stroke->time = fminf(stroke->time + DT, 2.0f * LONGEST_STROKE);
    const float swing = rate - stroke->mean;
    if (fabsf(swing) < BUZZ_RATE || swing * stroke->way > 0.0f) {
        return false;
    }
    const bool was_quick = stroke->quick;
    stroke->quick = stroke->way != 0.0f && stroke->time > SHORTEST_STROKE && stroke->time < LONGEST_STROKE;
    stroke->way = swing;
    stroke->time = 0.0f;
    return was_quick && stroke->quick;
}

/* Far stronger motors or more delay than stated make it buzz, and flip before the ground could stop it. */
static void calm_any_buzz(dock_control_t *control) {
    if (control->airborne_time == 0.0f) {
        return;
    }
    const bool in_roll = is_buzzing(&control->roll_stroke, control->body_rate.x);
    if (is_buzzing(&control->pitch_stroke, control->body_rate.y) || in_roll) {
        control->gain_share = fmaxf(control->gain_share * BUZZ_RELIEF, LEAST_GAIN_SHARE);
        control->roll_stroke.quick = control->pitch_stroke.quick = false;
    }
}

/* A weight far off centre tips it faster than late motors can answer, and so does a violent buzz. While the floor
 * is near enough to catch it, it sits down, corrects for what it felt, and lifts again. */
static void balk_if_thrown(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body) {
    const dock_vec_t rate = dock_vec(control->body_rate.x, control->body_rate.y, 0.0f);
    const float speed = dock_length(rate), weight = body->mass * DOCK_GRAVITY;
    if (control->knows_thrust || control->running_time < SPIN_UP_TIME || speed < BALK_RATE ||
        control->height > BALK_HEIGHT) {
        return;
    }
    /* Thrown back the other way, it has overdone the last step. */
    const float last = dock_length(control->balk_step);
    const float next = dock_dot(control->balk_step, rate) < 0.0f ? 0.6f * last : last;
    const float step = last > 0.0f ? next : BALK_WEIGHT_STEP * airframe->arm * weight / body->inertia.x;
    control->balk_step = dock_scale(rate, step / speed);
    control->weight_turning = dock_add(control->weight_turning, control->balk_step);
    control->angular_disturbance = control->weight_turning;
    control->missing_thrust -= BALK_THRUST * weight;
    control->running_time = DT;
    control->airborne_time = 0.0f;
    control->roll_stroke.way = control->pitch_stroke.way = 0.0f;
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
    const float haste = control->knows_thrust ? 0.0f : fmaxf(1.0f - control->airborne_time / LIFT_OFF_TIME, 0.0f);
    const float bandwidth = 0.5f * control->gain_share * airframe->disturbance_bandwidth * (1.0f + LIFT_OFF_HASTE * haste);
    const dock_vec_t angular = dock_add_scaled(control->angular_disturbance, surprise, bandwidth * DT);
    /* Bounded well below what would tip a vehicle that is held by the floor. */
    const dock_vec_t most = dock_scale(gain, 0.3f * body->mass * DOCK_GRAVITY);
    control->angular_disturbance = dock_vec(dock_clamp(angular.x, -most.x, most.x), dock_clamp(angular.y, -most.y, most.y),
                                            dock_clamp(angular.z, -most.z, most.z));
}

/* So is whatever force the accelerometer feels that the motors and the map do not explain. */
static void observe_force(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                          const dock_imu_t *imu, dock_quat_t attitude, float downwash) {
    const float thrust = modelled_thrust(control) - control->missing_thrust;
    dock_vec_t unexplained =
        dock_rotate(attitude, dock_sub(imu->accelerometer, dock_vec(0.0f, 0.0f, thrust / body->mass)));
    unexplained.z += downwash / body->mass;
    const dock_vec_t surprise = dock_sub(unexplained, control->disturbance);
    control->jolt += (surprise.z - control->jolt / JOLT_MEMORY) * DT;
    const float step = airframe->disturbance_bandwidth * DT;
    const dock_vec_t change = dock_vec(SIDEWAYS_HASTE * surprise.x, SIDEWAYS_HASTE * surprise.y, surprise.z);
    control->disturbance = limited(dock_add_scaled(control->disturbance, change, step), MAX_DISTURBANCE);
}

/* The specific force that the propellers should give, in the world frame. */
static dock_vec_t wanted_force(dock_control_t *control, const dock_airframe_t *airframe,
                               const dock_motion_t *motion, const dock_reference_t *reference, float lift) {
    const dock_gains_t *gains = &control->gains;
    const dock_vec_t error = dock_sub(reference->position, motion->position);
    const dock_vec_t speed_error = dock_sub(reference->velocity, motion->velocity);
    const float w = airframe->position_bandwidth;

    /* Only the IMU's bias and tilt are left for the integrator, so it is slow and small. */
    control->integral = limited(
        dock_add_scaled(control->integral, limited(error, INTEGRAL_BAND), INTEGRAL_RATE * gains->position * DT),
        MAX_INTEGRAL);

    dock_vec_t force = dock_vec(gains->position * error.x + gains->velocity * speed_error.x,
                                gains->position * error.y + gains->velocity * speed_error.y,
                                0.8f * w * w * error.z + 1.5f * w * speed_error.z + lift);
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
                                              const dock_reference_t *reference, dock_vec_t rate,
                                              dock_vec_t turning) {
    const dock_gains_t *gains = &control->gains;
    const dock_quat_t to_body = dock_inverse(attitude);
    const dock_vec_t up = dock_rotate(to_body, control->thrust_direction);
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
    const dock_vec_t turning = dock_scale(dock_sub(imu->gyro, control->body_rate), 1.0f / GYRO_LAG);
    control->body_rate = dock_add_scaled(control->body_rate, turning, DT);
    watch_for_lift_off(control, body, motion);
    calm_any_buzz(control);
    balk_if_thrown(control, airframe, body);
    if (control->running_time >= SPIN_UP_TIME) {
        observe_torque(control, airframe, body, turning);
        observe_force(control, airframe, body, imu, motion->attitude, downwash);
    }

    const dock_vec_t force =
        wanted_force(control, airframe, motion, reference, DOCK_GRAVITY + downwash / body->mass);
    control->thrust_direction = dock_scale(force, 1.0f / dock_length(force));
    const float uprightness = dock_rotate(motion->attitude, dock_vec(0.0f, 0.0f, 1.0f)).z;
    const float wanted = body->mass * force.z / fmaxf(uprightness, 0.7f) + control->missing_thrust;
    const float thrust = fmaxf(wanted + (THRUST_OVERDRIVE - 1.0f) * (wanted - modelled_thrust(control)), 0.5f * wanted);

    const dock_vec_t turn = wanted_angular_acceleration(control, motion->attitude, reference, imu->gyro, turning);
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
