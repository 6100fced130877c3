/* The twin of what sim/physics.py does in every step. Crashes and contacts are left to Python. */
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
    double platform_reach, active_radius, passive_radius;
} sim_physics_t;

typedef struct {
    sim_body_t *body, *active, *passive;
    vec_t active_at, passive_at;
    quat_t turn;
} sim_pair_t;

/* One step of two vehicles that are not docked. It gives the sum of the events above that Python must look into. */
int sim_physics_step_apart(const sim_physics_t *physics);
/* One step of the pair's body. If the passive vehicle lifts off, it moves nothing and gives false. */
bool sim_physics_step_docked(const sim_physics_t *physics, const sim_pair_t *pair);
void sim_physics_find_cushions(const sim_physics_t *physics);
void sim_pair_place_vehicles(const sim_pair_t *pair);

#endif
