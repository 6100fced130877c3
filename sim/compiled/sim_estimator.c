#include "sim_estimator.h"

#include "sim_math.h"

/* sim/firmware/estimator.py gives the reasons for these. */
#define SAMPLES 5
#define PERIOD 0.01 /* s */
#define LEAST_VARIANCE 1e-6
#define REVERSION 0.001
#define LARGEST_TURN 10.0 /* rad */

typedef enum { POSITION, TILT } measured_t;

static void predict_covariance(sim_covariance_t *c, double acceleration_density, double gyro_density) {
    c->pp += PERIOD * (2 * c->pv + PERIOD * c->vv);
    c->pt += PERIOD * c->vt;
    c->pv += PERIOD * c->vv + c->push * c->pt;
    c->vv += c->push * (2 * c->vt + c->push * c->tt) + acceleration_density * PERIOD;
    c->vt += c->push * c->tt;
    c->tt += gyro_density * PERIOD;
}

/* Gives the gains on position, velocity and tilt as x, y and z. */
static vec_t gains(sim_covariance_t *c, measured_t measured, double variance) {
    vec_t row = measured == POSITION ? (vec_t){c->pp, c->pv, c->pt} : (vec_t){c->pt, c->vt, c->tt};
    double p = row.x, v = row.y, t = row.z, weight = 1 / ((measured == POSITION ? p : t) + variance);
    c->pp = larger(c->pp - weight * p * p, LEAST_VARIANCE);
    c->vv = larger(c->vv - weight * v * v, LEAST_VARIANCE);
    c->tt = larger(c->tt - weight * t * t, LEAST_VARIANCE);
    c->pv -= weight * p * v;
    c->pt -= weight * p * t;
    c->vt -= weight * v * t;
    return scale(row, weight);
}

static double revert(double now, double initial) { return now + REVERSION * (initial - now); }

void sim_estimator_predict(sim_estimator_t *estimator, bool flying, double ax, double ay, double az, double p, double q,
                           double r, double sideways_density, double vertical_density, double gyro_density) {
    sim_estimate_t *state = &estimator->estimate;
    vec_t force = rotate(state->attitude, flying ? (vec_t){0.0, 0.0, az} : (vec_t){ax, ay, az});
    vec_t change = scale((vec_t){force.x, force.y, force.z - GRAVITY * SAMPLES}, PERIOD / SAMPLES);
    state->position = add_scaled(state->position, add_scaled(state->velocity, change, 0.5), PERIOD);
    state->velocity = add(state->velocity, change);
    quat_t now = multiply(state->attitude, from_rotation_vector(scale((vec_t){p, q, r}, PERIOD / SAMPLES)));
    if (!(flying || estimator->keeps_attitude)) {
        quat_t first = estimator->initial_attitude;
        now = (quat_t){revert(now.x, first.x), revert(now.y, first.y), revert(now.z, first.z), revert(now.w, first.w)};
    }
    state->attitude = normalise(now);

    estimator->heading_variance += gyro_density * PERIOD;
    predict_covariance(estimator->sideways, sideways_density, gyro_density);
    predict_covariance(estimator->vertical, vertical_density, 0.0);
}

static vec_t attitude_error(const sim_estimator_t *estimator, quat_t measured) {
    quat_t believed = estimator->estimate.attitude, turn = multiply(measured, inverse(believed));
    vec_t error = scale((vec_t){turn.x, turn.y, turn.z}, 2 / (turn.w != 0.0 ? turn.w : 1e-9));
    return estimator->misreads_poses ? rotate(believed, error) : error;
}

void sim_estimator_fuse(sim_estimator_t *estimator, double x, double y, double z, double position_variance,
                        bool has_attitude, double qx, double qy, double qz, double qw, double attitude_variance) {
    sim_estimate_t *state = &estimator->estimate;
    vec_t error = sub((vec_t){x, y, z}, state->position);
    vec_t sideways = gains(estimator->sideways, POSITION, position_variance);
    vec_t along_x = scale(sideways, error.x), along_y = scale(sideways, error.y);
    vec_t along_z = scale(gains(estimator->vertical, POSITION, position_variance), error.z);
    double heading = 0.0;
    if (has_attitude) {
        vec_t turned = attitude_error(estimator, (quat_t){qx, qy, qz, qw});
        vec_t tilt = gains(estimator->sideways, TILT, attitude_variance);
        double gain = 1 / (1 + attitude_variance / estimator->heading_variance);
        along_x = add_scaled(along_x, tilt, turned.y);
        along_y = add_scaled(along_y, tilt, -turned.x);
        heading = gain * turned.z;
        estimator->heading_variance = larger(estimator->heading_variance * (1 - gain), LEAST_VARIANCE);
    }
    state->position = add(state->position, (vec_t){along_x.x, along_y.x, along_z.x});
    state->velocity = add(state->velocity, (vec_t){along_x.y, along_y.y, along_z.y});
    vec_t turn = {-along_y.z, along_x.z, heading}, at = state->position;
    if (!isfinite((turn.x + turn.y + turn.z) + (at.x + at.y + at.z))) {
        state->position = state->velocity = (vec_t){NAN, NAN, NAN};
    } else if (larger(larger(fabs(turn.x), fabs(turn.y)), fabs(turn.z)) < LARGEST_TURN) {
        state->attitude = multiply(from_rotation_vector(turn), state->attitude);
    }
}
