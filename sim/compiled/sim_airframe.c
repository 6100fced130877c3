#include "sim_airframe.h"

#include "sim_math.h"

/* The twins give the reasons for these. */
#define ACCELEROMETER_RANGE (24 * GRAVITY) /* m/s² */
#define RING_ACCELERATION (10 * GRAVITY)   /* m/s² */
#define RING_RATE 2.5                      /* rad/s */
#define RING_DECAY 0.03                    /* s */
#define WANDER_TIME 2.0                    /* s */
#define TURBULENCE_LAG 0.5                 /* s */
#define MOST_SPIN 100.0                    /* rad/s */
#define COMPENSATED_DOWN_TO (3.3 / 4.2)    /* of a full battery */

void sim_body_step(sim_body_t *body, double thrust, vec_t torque, vec_t force) {
    double x = body->attitude.x, y = body->attitude.y, z = body->attitude.z, w = body->attitude.w;
    double gain = STEP / body->mass;
    body->velocity.x += gain * (force.x + thrust * 2.0 * (x * z + w * y));
    body->velocity.y += gain * (force.y + thrust * 2.0 * (y * z - w * x));
    body->velocity.z += gain * (force.z + thrust * (1.0 - 2.0 * (x * x + y * y))) - GRAVITY * STEP;
    body->position = add_scaled(body->position, body->velocity, STEP);

    vec_t before = body->rate, inertia = body->inertia;
    double p = before.x + STEP * (torque.x - (inertia.z - inertia.y) * before.y * before.z) / inertia.x;
    double q = before.y + STEP * (torque.y - (inertia.x - inertia.z) * before.z * before.x) / inertia.y;
    double r = before.z + STEP * (torque.z - (inertia.y - inertia.x) * before.x * before.y) / inertia.z;
    body->rate = (vec_t){p, q, r};
    double half = STEP * 0.5;
    quat_t turned = {
        x + half * (w * p + y * r - z * q),
        y + half * (w * q + z * p - x * r),
        z + half * (w * r + x * q - y * p),
        w - half * (x * p + y * q + z * r),
    };
    double shrink = pow(turned.x * turned.x + turned.y * turned.y + turned.z * turned.z + turned.w * turned.w, -0.5);
    body->attitude = (quat_t){turned.x * shrink, turned.y * shrink, turned.z * shrink, turned.w * shrink};
}

static vec_t low_pass(sim_low_pass_t *filter, vec_t input) {
    double gain = filter->coefficients[0], first = filter->coefficients[1], second = filter->coefficients[2];
    vec_t now = sub(sub(input, scale(filter->last, first)), scale(filter->before_last, second));
    vec_t output = scale(add(add_scaled(now, filter->last, 2.0), filter->before_last), gain);
    filter->before_last = filter->last;
    filter->last = now;
    return output;
}

static double ring(sim_imu_t *imu) {
    double turn = 2 * PI * imu->ring_frequency, then = imu->ringing_for, now = then + STEP;
    imu->ringing_for = now;
    double before = exp(-then / RING_DECAY) * sin(turn * then), after = exp(-now / RING_DECAY) * sin(turn * now);
    return (after - before) / (2 * sin(turn * STEP / 2));
}

static double in_range(double force) { return larger(-ACCELEROMETER_RANGE, smaller(ACCELEROMETER_RANGE, force)); }

int sim_imu_sense(sim_imu_t *imu, const sim_body_t *body) {
    vec_t change = sub(body->velocity, imu->sensed_velocity), rate = body->rate;
    vec_t force = rotate(inverse(body->attitude), (vec_t){change.x / STEP, change.y / STEP, change.z / STEP + GRAVITY});
    imu->sensed_velocity = body->velocity;
    if (imu->ringing_for < 10 * RING_DECAY) {
        double swing = ring(imu);
        force = add_scaled(force, (vec_t){0.0, 0.0, RING_ACCELERATION}, swing);
        rate = add_scaled(rate, imu->ring_axis, RING_RATE * swing);
    }
    if (imu->is_tilted) {
        force = rotate(imu->from_body, force);
        rate = rotate(imu->from_body, rate);
    }
    if (force.x * force.x + force.y * force.y + force.z * force.z > ACCELEROMETER_RANGE * ACCELEROMETER_RANGE) {
        force = (vec_t){in_range(force.x), in_range(force.y), in_range(force.z)};
    }
    const sim_reading_t *noise = imu->noise++;
    force = low_pass(&imu->accelerometer_filter, force);
    imu->reading.accelerometer = add(add(force, noise->accelerometer), imu->drift);
    imu->reading.gyro = add(low_pass(&imu->gyro_filter, rate), noise->gyro);
    return --imu->noise_left;
}

static vec_t wander(vec_t before, vec_t fresh, double dt, double time_constant) {
    double keep = exp(-dt / time_constant);
    return add_scaled(scale(before, keep), fresh, sqrt(1 - keep * keep));
}

void sim_imu_step_slow(sim_imu_t *imu, double dt, double x, double y, double z) {
    imu->drift = imu->wander = wander(imu->wander, (vec_t){x, y, z}, dt, WANDER_TIME);
}

double sim_airframe_step_slow(sim_airframe_t *airframe, double dt, double x, double y, double z) {
    double spin = length(airframe->body->rate);
    if (spin > MOST_SPIN) airframe->body->rate = scale(airframe->body->rate, MOST_SPIN / spin);
    airframe->turbulence = wander(airframe->turbulence, (vec_t){x, y, z}, dt, TURBULENCE_LAG);
    return airframe->thrust / airframe->cushion / airframe->weight;
}

static double thrust_share(const sim_airframe_t *airframe, double command) {
    if (airframe->stops_below != 0.0 && !(command >= airframe->stops_below)) return 0.0;
    return command * (1 + airframe->curve * (command - 1));
}

void sim_airframe_drive(sim_airframe_t *airframe, double supply, double u1, double u2, double u3, double u4,
                        double k1, double k2, double k3, double k4) {
    const double commands[4] = {u1, u2, u3, u4}, strengths[4] = {k1, k2, k3, k4};
    if (airframe->compensated) supply = smaller(supply / COMPENSATED_DOWN_TO, 1.0);
    double *newest = airframe->queue + 4 * airframe->oldest, *motors = airframe->motors;
    airframe->oldest = (airframe->oldest + 1) % airframe->queue_length;
    /* The dead time ends between the two oldest. */
    const double *older = airframe->queue + 4 * airframe->oldest;
    const double *newer = airframe->queue + 4 * ((airframe->oldest + 1) % airframe->queue_length);
    for (int i = 0; i < 4; i++) {
        newest[i] = thrust_share(airframe, commands[i]);
        double arrived = newer[i] + airframe->part_step * (older[i] - newer[i]);
        motors[i] += airframe->response * (arrived * strengths[i] * supply - motors[i]);
    }
    double a = motors[0], b = motors[1], c = motors[2], d = motors[3], lever = airframe->lever * airframe->cushion;
    airframe->thrust = (a + b + c + d) * airframe->cushion;
    airframe->torque = (vec_t){
        lever * (c + d - a - b) - airframe->weight_offset.y * airframe->thrust,
        lever * (b + c - a - d) + airframe->weight_offset.x * airframe->thrust,
        airframe->yaw_lever * (b + d - a - c),
    };
}
