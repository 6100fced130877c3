#include "dock_filter.h"

#include <string.h>

#include "dock_math.h"

enum { POSITION = 0, VELOCITY = 3, ATTITUDE = 6 };

/* estimation/ekf.py has the same constants, and gives the origin of each. */
#define HISTORY_STEP 0.0095f /* s between remembered states; just under 10 ms, so rounding cannot skip a sample */
#define OLDEST_DETECTION 0.4f /* s from capture; the history reaches just past this */
#define UP_LAG 0.2f /* s over which the accelerometer is averaged to find which way is up */
#define HOVER_ACCELERATION 0.2f /* m/s^2 of lean that the passive vehicle may have in a mere hover */
#define MANOEUVRE_TIME 1.0f /* s for which a larger acceleration is taken to last */
#define LEAST_RANGE 0.08f /* m; the camera is assumed to be blind any nearer */
#define FARTHEST_MARKER 10.0f /* m; a farther detection is garbage, or in a wrong unit */
#define START_RANGE 0.6f /* m; the first sigma of position is for at least this range */
#define START_SPEED_SIGMA 0.25f /* m/s, for the first velocity, which is taken to be zero */
#define START_TILT_SIGMA 0.05f /* rad, for the first tilt, which comes from the accelerometer */
#define START_YAW_SIGMA 0.1f /* rad, for the first heading, which comes from one detection */
/* Chi-square with six degrees of freedom: one sound detection in ten thousand is lost. */
#define GATE 27.9f
/* The same with three, for the position alone, since a sound attitude would hide part of a wild position. One sound
 * detection in a thousand is lost. */
#define POSITION_GATE 16.3f
/* The doubt is a count that rises with each detection that fails the gates, and falls with each that passes. */
#define DOUBT_WHILE_YOUNG 3 /* at which a young filter starts again */
#define YOUNG 5u /* accepted detections until which a start counts as young, as it may rest on an outlier */
#define DOUBT_TO_UNSETTLE 6 /* at which the filter may no longer be flown on */
#define DOUBT_TO_RESTART 12 /* at which an older filter starts again */
#define DETECTIONS_TO_SETTLE 12u /* accepted since the start, before the filter may be flown on */
#define SETTLED_SIGMA 0.08f /* m of sideways sigma, under which it may be flown on */
#define LONGEST_GAP 0.55f /* s without a detection or the passive vehicle's attitude, which unsettles it */
#define LONGEST_IMU_GAP 0.05f /* s without a sound IMU sample, which does so too */
#define START_PROBATION 1.3f /* s from a start until it may count as settled */
#define LAPSE_PROBATION 0.6f /* s after a lapse; over LONGEST_GAP, so that one stray detection cannot settle it */
#define FORGET_AFTER 3.0f /* s without a detection, after which the next one starts it afresh */
#define AGE_CAP 100.0f /* s at which ages stop growing; it stands for "never" */
#define INSTANT 1e-4f /* s; times closer than this are equal, whatever their sums have been rounded to */
#define UNIT_TOLERANCE 0.1f /* by which a quaternion's squared length may differ from 1 */
#define WILDEST_IMU 1e8f /* the squared size of an IMU sample, in SI units, beyond which it is garbage */
#define RANGE_WIDENING 4.0f /* times the variance of the height, added to the squared range; that is two sigma */

void dock_filter_init(dock_filter_t *filter, const dock_filter_settings_t *settings) {
    memset(filter, 0, sizeof *filter);
    filter->settings = *settings;
    filter->now.attitude.w = filter->now.passive_attitude.w = 1.0f;
    filter->up_in_body.z = DOCK_GRAVITY;
    filter->marker_age = filter->passive_age = AGE_CAP;
}

static bool is_unit(dock_quat_t q) {
    return fabsf(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w - 1.0f) < UNIT_TOLERANCE;
}

void dock_filter_set_passive_attitude(dock_filter_t *filter, dock_quat_t attitude, float age) {
    if (is_unit(attitude)) {
        filter->now.passive_attitude = dock_normalise(attitude);
        filter->passive_age = age;
        filter->has_passive = true;
    }
}

static dock_vec_t get(const float *values, int stride) {
    return dock_vec(values[0], values[stride], values[2 * stride]);
}

static void put(float *values, int stride, dock_vec_t v) {
    values[0] = v.x;
    values[stride] = v.y;
    values[2 * stride] = v.z;
}

/* Multiplies one row or column of P by the transition and the reset, block by block. */
static void propagate(float *line, int stride, dock_quat_t attitude, dock_vec_t velocity_step, dock_quat_t unturn,
                      float dt) {
    const dock_vec_t p = get(line, stride);
    const dock_vec_t v = get(line + VELOCITY * stride, stride);
    const dock_vec_t delta = get(line + ATTITUDE * stride, stride);
    put(line, stride, dock_add_scaled(p, v, dt));
    put(line + VELOCITY * stride, stride, dock_sub(v, dock_rotate(attitude, dock_cross(velocity_step, delta))));
    put(line + ATTITUDE * stride, stride, dock_rotate(unturn, delta));
}

/* A tilted passive vehicle is accelerating, and that must not be blamed on our own tilt. */
static float passive_acceleration_density(const dock_filter_t *filter) {
    dock_vec_t lean = dock_rotate(filter->now.passive_attitude, dock_vec(0.0f, 0.0f, DOCK_GRAVITY));
    lean.z -= DOCK_GRAVITY;
    const float manoeuvre = fmaxf(dock_length(dock_sub(lean, filter->steady_push)) - HOVER_ACCELERATION, 0.0f);
    const float hover = filter->settings.passive_acceleration_noise;
    return hover * hover + manoeuvre * manoeuvre * MANOEUVRE_TIME;
}

static void remember(dock_filter_t *filter, float dt) {
    for (int i = 0; i < filter->history_length; i++) {
        filter->history_age[i] += dt;
    }
    if (filter->history_length == 0 || filter->history_age[filter->history_newest] >= HISTORY_STEP) {
        filter->history_newest = filter->history_length == 0 ? 0 : (filter->history_newest + 1) % DOCK_HISTORY;
        filter->history[filter->history_newest] = filter->now;
        filter->history_age[filter->history_newest] = 0.0f;
        filter->history_length += filter->history_length < DOCK_HISTORY;
    }
}

static bool all_is_well(const dock_filter_t *filter) {
    const bool inputs_are_fresh =
        filter->marker_age < LONGEST_GAP && filter->passive_age < LONGEST_GAP && filter->imu_age < LONGEST_IMU_GAP;
    const bool position_is_sure = filter->covariance[0][0] < SETTLED_SIGMA * SETTLED_SIGMA &&
                                  filter->covariance[1][1] < SETTLED_SIGMA * SETTLED_SIGMA;
    return filter->doubt < DOUBT_TO_UNSETTLE && inputs_are_fresh && position_is_sure;
}

static bool is_tracking(const dock_filter_t *filter) { return filter->started && filter->marker_age < FORGET_AFTER; }

void dock_filter_predict(dock_filter_t *filter, dock_vec_t accelerometer, dock_vec_t gyro, float dt) {
    filter->probation = fmaxf(filter->probation - dt, all_is_well(filter) ? 0.0f : LAPSE_PROBATION);
    filter->marker_age = fminf(filter->marker_age + dt, AGE_CAP);
    filter->passive_age = fminf(filter->passive_age + dt, AGE_CAP);
    if (!(dock_dot(accelerometer, accelerometer) + dock_dot(gyro, gyro) < WILDEST_IMU)) {
        filter->imu_age += dt;
        return;
    }
    filter->imu_age = 0.0f;
    filter->up_in_body =
        dock_add_scaled(filter->up_in_body, dock_sub(accelerometer, filter->up_in_body), dt / (UP_LAG + dt));
    if (!filter->started) {
        return;
    }
    const dock_quat_t attitude = filter->now.attitude, turn = dock_exp(dock_scale(gyro, dt));
    const dock_vec_t velocity_step = dock_scale(accelerometer, dt);
    float *p = &filter->covariance[0][0];
    for (int i = 0; i < DOCK_STATES; i++) {
        propagate(p + i, DOCK_STATES, attitude, velocity_step, dock_inverse(turn), dt);
    }
    for (int i = 0; i < DOCK_STATES; i++) {
        propagate(p + i * DOCK_STATES, 1, attitude, velocity_step, dock_inverse(turn), dt);
    }
    const dock_filter_settings_t *s = &filter->settings;
    const float passive_density = passive_acceleration_density(filter);
    for (int i = 0; i < 3; i++) {
        filter->covariance[VELOCITY + i][VELOCITY + i] +=
            (s->accelerometer_noise * s->accelerometer_noise * dt + passive_density) * dt;
        filter->covariance[ATTITUDE + i][ATTITUDE + i] += s->gyro_noise * s->gyro_noise * dt * dt;
    }
    filter->now.position = dock_add_scaled(filter->now.position, filter->velocity, dt);
    filter->velocity = dock_add(filter->velocity, dock_rotate(attitude, velocity_step));
    filter->velocity.z -= DOCK_GRAVITY * dt;
    filter->now.attitude = dock_normalise(dock_multiply(attitude, turn));
    remember(filter, dt);
}

DOCK_SMALL_STACK static void start(dock_filter_t *filter, dock_vec_t marker, dock_quat_t marker_attitude) {
    const dock_filter_settings_t *s = &filter->settings;
    const dock_quat_t passive = filter->now.passive_attitude;
    const dock_quat_t seen =
        dock_multiply(dock_multiply(passive, dock_inverse(dock_multiply(marker_attitude, s->marker_from_passive))),
                      s->camera_from_body);
    /* A marker seen face-on gives a good heading and a poor tilt; gravity gives the tilt. */
    const dock_vec_t up = filter->up_in_body;
    const dock_quat_t tilt = dock_normalise(dock_quat(up.y, -up.x, 0.0f, dock_length(up) + up.z + 1e-6f));
    const dock_quat_t rest = dock_multiply(seen, dock_inverse(tilt));
    const dock_quat_t attitude = dock_multiply(dock_exp(dock_vec(0.0f, 0.0f, 2.0f * atan2f(rest.z, rest.w))), tilt);
    const dock_vec_t in_body = dock_add(dock_rotate(dock_inverse(s->camera_from_body), marker), s->camera_in_body);

    filter->now.attitude = attitude;
    filter->now.position = dock_sub(dock_rotate(passive, s->marker_in_passive), dock_rotate(attitude, in_body));
    filter->velocity = dock_vec(0.0f, 0.0f, 0.0f);
    const float noise = fmaxf(fmaxf(s->position_noise.x, s->position_noise.y), s->position_noise.z);
    const float spread = (noise + START_TILT_SIGMA) * fmaxf(marker.z, START_RANGE);
    memset(filter->covariance, 0, sizeof filter->covariance);
    for (int i = 0; i < 3; i++) {
        const float angle = i < 2 ? START_TILT_SIGMA : START_YAW_SIGMA;
        filter->covariance[POSITION + i][POSITION + i] = spread * spread;
        filter->covariance[VELOCITY + i][VELOCITY + i] = START_SPEED_SIGMA * START_SPEED_SIGMA;
        filter->covariance[ATTITUDE + i][ATTITUDE + i] = angle * angle;
    }
    filter->started = true;
    filter->accepted_since_start = 0;
    filter->doubt = 0;
    filter->probation = START_PROBATION;
    filter->history_length = 0;
}

/* The remembered moment nearest to `age` ago, its position carried the rest of the way. */
static dock_moment_t recall(const dock_filter_t *filter, float age) {
    dock_moment_t nearest = filter->now;
    float nearest_age = 0.0f;
    const float sought = age - INSTANT; /* of two that are as near, the newer */
    for (int i = 0; i < filter->history_length; i++) {
        if (fabsf(filter->history_age[i] - sought) < fabsf(nearest_age - sought)) {
            nearest = filter->history[i];
            nearest_age = filter->history_age[i];
        }
    }
    nearest.position = dock_add_scaled(nearest.position, filter->velocity, nearest_age - age);
    return nearest;
}

/* Applies one scalar measurement to the trial covariance and the correction. Returns its share of the NIS. */
static float absorb(dock_filter_t *filter, float *correction, const float *h, float residual, float sigma) {
    float ph[DOCK_STATES];
    float variance = sigma * sigma;
    for (int i = 0; i < DOCK_STATES; i++) {
        ph[i] = 0.0f;
        for (int j = 0; j < DOCK_STATES; j++) {
            ph[i] += filter->trial[i][j] * h[j];
        }
        variance += h[i] * ph[i];
        residual -= h[i] * correction[i];
    }
    const float weight = 1.0f / variance;
    for (int i = 0; i < DOCK_STATES; i++) {
        correction[i] += ph[i] * weight * residual;
        for (int j = i; j < DOCK_STATES; j++) {
            filter->trial[j][i] = filter->trial[i][j] -= ph[i] * weight * ph[j];
        }
    }
    return residual * residual * weight;
}

/* Works out the update without applying it, and says whether the detection passes the gates. */
DOCK_SMALL_STACK static bool weigh(dock_filter_t *filter, dock_vec_t marker, dock_quat_t marker_attitude, float age,
                                   float *correction) {
    const dock_filter_settings_t *s = &filter->settings;
    const dock_moment_t then = recall(filter, age);
    const dock_vec_t u = dock_rotate(
        dock_inverse(then.attitude), dock_sub(then.position, dock_rotate(then.passive_attitude, s->marker_in_passive)));
    const dock_vec_t expected = dock_scale(dock_rotate(s->camera_from_body, dock_add(u, s->camera_in_body)), -1.0f);
    const dock_quat_t expected_marker_from_camera =
        dock_multiply(dock_multiply(s->marker_from_passive, dock_inverse(then.passive_attitude)),
                      dock_multiply(then.attitude, dock_inverse(s->camera_from_body)));
    const dock_vec_t miss = dock_sub(marker, expected);
    const dock_vec_t twist = dock_log(dock_inverse(dock_multiply(marker_attitude, expected_marker_from_camera)));
    /* The noise is scaled by the predicted range, since the measured one favours samples that read short. The range is
     * widened while the filter is unsure of it. */
    const float range = fmaxf(sqrtf(expected.z * expected.z + RANGE_WIDENING * filter->covariance[2][2]), LEAST_RANGE);
    /* A tilt error has also been bending the path since the capture. */
    const dock_vec_t lever = dock_scale(filter->up_in_body, -0.5f * age * age);

    memcpy(filter->trial, filter->covariance, sizeof filter->trial);
    float innovation = 0.0f, position_innovation = 0.0f;
    for (int i = 0; i < 6; i++) {
        const dock_vec_t axis = dock_vec(i % 3 == 0 ? 1.0f : 0.0f, i % 3 == 1 ? 1.0f : 0.0f, i % 3 == 2 ? 1.0f : 0.0f);
        const dock_vec_t in_body = dock_rotate(dock_inverse(s->camera_from_body), axis);
        float h[DOCK_STATES] = {0.0f};
        if (i < 3) {
            const dock_vec_t in_world = dock_rotate(then.attitude, in_body);
            const float sigma = dock_dot(s->position_noise, axis) * range;
            put(h + POSITION, 1, dock_scale(in_world, -1.0f));
            put(h + VELOCITY, 1, dock_scale(in_world, age));
            put(h + ATTITUDE, 1, dock_cross(dock_add(u, lever), in_body));
            position_innovation = innovation += absorb(filter, correction, h, dock_dot(miss, axis), sigma);
        } else {
            put(h + ATTITUDE, 1, in_body);
            innovation += absorb(filter, correction, h, dock_dot(twist, axis), dock_dot(s->attitude_noise, axis));
        }
    }
    filter->innovation = innovation;
    return innovation < GATE && position_innovation < POSITION_GATE;
}

/* The past is corrected too, or the next delayed detection would correct the same error again. */
DOCK_SMALL_STACK static void correct(dock_filter_t *filter, const float *correction) {
    const dock_vec_t shift = get(correction + POSITION, 1), speed = get(correction + VELOCITY, 1);
    const dock_vec_t delta = get(correction + ATTITUDE, 1);
    const dock_quat_t turn = dock_exp(dock_rotate(filter->now.attitude, delta));
    for (int i = 0; i < filter->history_length; i++) {
        dock_moment_t *moment = &filter->history[i];
        moment->position = dock_add_scaled(dock_add(moment->position, shift), speed, -filter->history_age[i]);
        moment->attitude = dock_multiply(turn, moment->attitude);
    }
    filter->now.position = dock_add(filter->now.position, shift);
    filter->velocity = dock_add(filter->velocity, speed);
    filter->now.attitude = dock_normalise(dock_multiply(turn, filter->now.attitude));

    const dock_quat_t reset = dock_exp(dock_scale(delta, -0.5f));
    float *p = &filter->covariance[0][0];
    memcpy(p, filter->trial, sizeof filter->trial);
    for (int i = 0; i < DOCK_STATES; i++) {
        float *column = p + ATTITUDE * DOCK_STATES + i;
        put(column, DOCK_STATES, dock_rotate(reset, get(column, DOCK_STATES)));
    }
    for (int i = 0; i < DOCK_STATES; i++) {
        float *row = p + i * DOCK_STATES + ATTITUDE;
        put(row, 1, dock_rotate(reset, get(row, 1)));
    }
}

void dock_filter_detect(dock_filter_t *filter, dock_vec_t marker, dock_quat_t marker_attitude, float age) {
    const bool repeated = memcmp(&marker, &filter->last_marker, sizeof marker) == 0 &&
                          memcmp(&marker_attitude, &filter->last_marker_attitude, sizeof marker_attitude) == 0;
    const bool in_view = marker.z > 0.0f && dock_length(marker) < FARTHEST_MARKER;
    const bool is_recent = age >= 0.0f && age <= OLDEST_DETECTION;
    const bool usable = in_view && is_unit(marker_attitude) && is_recent;
    if (repeated || !usable || !filter->has_passive) {
        filter->rejected++;
        return;
    }
    filter->last_marker = marker;
    filter->last_marker_attitude = marker_attitude;
    marker_attitude = dock_normalise(marker_attitude);
    if (is_tracking(filter)) {
        float correction[DOCK_STATES] = {0.0f};
        const float delay = filter->settings.delay_compensation > 0.5f ? age : 0.0f;
        if (weigh(filter, marker, marker_attitude, delay, correction)) {
            correct(filter, correction);
            filter->accepted++;
            filter->accepted_since_start++;
            filter->doubt -= filter->doubt > 0;
            filter->marker_age = age;
            return;
        }
        filter->rejected++;
        /* When most detections disagree, it is the filter that is wrong. */
        if (++filter->doubt < (filter->accepted_since_start < YOUNG ? DOUBT_WHILE_YOUNG : DOUBT_TO_RESTART)) {
            return;
        }
    }
    start(filter, marker, marker_attitude);
    filter->marker_age = age;
}

static dock_vec_t sigmas(const dock_filter_t *filter, int first) {
    const dock_vec_t variances = get(&filter->covariance[0][0] + first * (DOCK_STATES + 1), DOCK_STATES + 1);
    return dock_vec(sqrtf(variances.x), sqrtf(variances.y), sqrtf(variances.z));
}

void dock_filter_estimate(const dock_filter_t *filter, dock_estimate_t *estimate) {
    estimate->started = is_tracking(filter);
    estimate->passive_stale = !(filter->passive_age < LONGEST_GAP);
    estimate->position = filter->now.position;
    estimate->velocity = filter->velocity;
    estimate->attitude = filter->now.attitude;
    estimate->position_sigma = sigmas(filter, POSITION);
    estimate->velocity_sigma = sigmas(filter, VELOCITY);
    estimate->marker_age = filter->marker_age;
    estimate->accepted = filter->accepted;
    estimate->rejected = filter->rejected;
    estimate->settled =
        filter->accepted_since_start >= DETECTIONS_TO_SETTLE && filter->probation < INSTANT && all_is_well(filter);
}
