/* The twins of sim/body.py, sim/low_pass.py, sim/imu.py and sim/airframe.py, which explain each field. */
#ifndef SIM_AIRFRAME_H
#define SIM_AIRFRAME_H

#include "sim_types.h"

typedef struct {
    double mass;
    vec_t inertia, position, velocity, rate;
    quat_t attitude;
} sim_body_t;

typedef struct {
    double coefficients[3];
    vec_t last, before_last;
} sim_low_pass_t;

typedef struct {
    vec_t accelerometer, gyro;
} sim_reading_t;

typedef struct {
    sim_reading_t reading;
    sim_low_pass_t accelerometer_filter, gyro_filter;
    vec_t drift, wander, sensed_velocity, ring_axis;
    double ring_frequency, ringing_for;
    bool is_tilted;
    quat_t from_body;
    /* Python draws the noise, and gives more whenever none is left. */
    const sim_reading_t *noise;
    int noise_left;
} sim_imu_t;

typedef struct {
    sim_body_t *body;
    double rest_z, weight, thrust, cushion;
    vec_t torque, turbulence, weight_offset;
    double motors[4];
    double curve, stops_below, response, part_step, lever, yaw_lever;
    bool compensated;
    /* A ring of the last `queue_length` commands, as shares of full thrust, four at a time. */
    double *queue;
    int queue_length, oldest;
} sim_airframe_t;

void sim_body_step(sim_body_t *body, double thrust, vec_t torque, vec_t force);
/* Fills `reading`, and gives the number of rows of noise that are left. */
int sim_imu_sense(sim_imu_t *imu, const sim_body_t *body);
/* `x`, `y` and `z` are fresh noise. */
void sim_imu_step_slow(sim_imu_t *imu, double dt, double x, double y, double z);
/* Limits the spin and moves the turbulence on, with fresh noise. It gives the load on the battery. */
double sim_airframe_step_slow(sim_airframe_t *airframe, double dt, double x, double y, double z);
/* `u` are the commands and `k` the strengths of M1 to M4. `supply` is the battery's share of those. */
void sim_airframe_drive(sim_airframe_t *airframe, double supply, double u1, double u2, double u3, double u4,
                        double k1, double k2, double k3, double k4);

#endif
