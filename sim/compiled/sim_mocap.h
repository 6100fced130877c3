/* The twin of one measurement in sim/mocap_system.py. */
#ifndef SIM_MOCAP_H
#define SIM_MOCAP_H

#include "sim_airframe.h"

typedef struct {
    /* The rigid body's origin and turn in the vehicle's frame, and fresh noise. */
    vec_t origin;
    quat_t turn;
    vec_t position_noise, attitude_noise;
    /* The result. */
    vec_t position;
    quat_t attitude;
} sim_measurement_t;

void sim_mocap_measure(sim_measurement_t *measurement, const sim_body_t *body);

#endif
