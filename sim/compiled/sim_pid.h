/* The twin of sim/firmware/pid.py, which explains each field. */
#ifndef SIM_PID_H
#define SIM_PID_H

#include "sim_types.h"

typedef struct {
    double gains[4], period, most_integral, integral, before;
} sim_loop_t;

typedef struct {
    sim_estimate_t estimate;
    vec_t gyro, goal;
    double goal_yaw;
} sim_pid_input_t;

typedef struct {
    sim_pid_input_t input;
    double motors[4];
    /* Three loops each of position, speed, angle and rate, in that order. */
    sim_loop_t loops[12];
    double fastest[3], roll_limit, pitch_limit, thrust_base, least_thrust;
    double thrust, roll, pitch;
    bool resets_on_mode_change, running, levelling;
} sim_pid_t;

/* Reads `input` and fills `motors`. `steps` counts the firmware's ticks. */
void sim_pid_step(sim_pid_t *pid, long long steps, bool levelling);

#endif
