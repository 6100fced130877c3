/* The twin of what sim/physics.py does in every step. Crashes, contacts and the docked pair are left to Python. */
#ifndef SIM_PHYSICS_H
#define SIM_PHYSICS_H

#include "sim_airframe.h"

#define SIM_ACTIVE_HIT_FLOOR 1
#define SIM_PASSIVE_HIT_FLOOR 2
#define SIM_MAY_TOUCH 4

typedef struct {
    sim_airframe_t *active, *passive;
    double reach, spacing, wake_speed, wake_force, wake_radius, wake_extent, torque_radius, torque_per_force;
    double calm, passives_calm, rough, drags[2];
    vec_t gust;
    bool gusting, have_parted;
    /* The results of `sim_physics_find_loads`. */
    vec_t active_torque, on_active, on_passive;
} sim_physics_t;

void sim_physics_find_loads(sim_physics_t *physics);
/* One step of two vehicles that are not docked. It gives the sum of the events above that Python must look into. */
int sim_physics_step_apart(sim_physics_t *physics);

#endif
