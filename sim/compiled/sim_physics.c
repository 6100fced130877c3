#include "sim_physics.h"

#include "sim_math.h"

/* sim/physics.py gives the reasons for these. */
#define ACTIVE_GUST 1.0  /* m/s² */
#define PASSIVE_GUST 1.5 /* m/s² */
/* Well inside its limits for a knock and for a crash. Python judges any harder landing. */
#define GENTLE_SPEED 0.1 /* m/s */
#define GENTLE_TILT 0.1  /* rad */

static vec_t air(const sim_physics_t *physics, const sim_airframe_t *airframe, double drag, double roughness,
                 double gust, double downwash) {
    const sim_body_t *body = airframe->body;
    vec_t force = sub(scale(airframe->turbulence, roughness * body->mass), scale(body->velocity, drag));
    force.z -= downwash;
    return physics->gusting ? add_scaled(force, physics->gust, gust * body->mass) : force;
}

void sim_physics_find_loads(sim_physics_t *physics) {
    const sim_airframe_t *active = physics->active, *passive = physics->passive;
    vec_t apart = sub(passive->body->position, active->body->position);
    double sinking_time = apart.z / physics->wake_speed, wake = 0.0;
    double dx = apart.x - passive->body->velocity.x * sinking_time;
    double dy = apart.y - passive->body->velocity.y * sinking_time;
    double offset_squared = dx * dx + dy * dy;
    physics->active_torque = active->torque;
    if (apart.z > 0 && offset_squared < physics->wake_extent * physics->wake_extent) {
        double strength = passive->thrust / passive->weight, radius = physics->torque_radius;
        wake = strength * pow(2.0, -offset_squared / (physics->wake_radius * physics->wake_radius));
        double twist = strength * physics->wake_force * physics->torque_per_force / radius;
        twist *= exp(0.5 - offset_squared / (2 * (radius * radius)));
        vec_t in_world = {-dy * twist, dx * twist, 0.0};
        physics->active_torque = add(active->torque, rotate(inverse(active->body->attitude), in_world));
    }
    double roughness = physics->calm + (physics->rough - physics->calm) * smaller(wake, 1.0);
    physics->on_active = air(physics, active, physics->drags[0], roughness, ACTIVE_GUST, wake * physics->wake_force);
    physics->on_passive = air(physics, passive, physics->drags[1], physics->passives_calm, PASSIVE_GUST, 0.0);
}

/* A vehicle that only rests on the floor is put back on it, and has not hit it. */
static bool hits_floor(const sim_airframe_t *airframe) {
    sim_body_t *body = airframe->body;
    if (!(body->position.z <= airframe->rest_z)) return false;
    if (!(length(body->velocity) < GENTLE_SPEED && tilt_of(body->attitude) < GENTLE_TILT)) return true;
    body->position.z = airframe->rest_z;
    body->attitude = from_yaw(yaw_of(body->attitude));
    body->velocity = body->rate = ZERO;
    return false;
}

static bool is_clear_of_platform(const sim_physics_t *physics) {
    const sim_body_t *active = physics->active->body, *passive = physics->passive->body;
    double height = rotate(inverse(active->attitude), sub(passive->position, active->position)).z;
    return physics->have_parted && height > physics->spacing;
}

int sim_physics_step_apart(sim_physics_t *physics) {
    const sim_airframe_t *active = physics->active, *passive = physics->passive;
    vec_t apart = sub(passive->body->position, active->body->position);
    bool within_reach = apart.x * apart.x + apart.y * apart.y < physics->reach * physics->reach;
    sim_physics_find_loads(physics);
    sim_body_step(active->body, active->thrust, physics->active_torque, physics->on_active);
    sim_body_step(passive->body, passive->thrust, passive->torque, physics->on_passive);
    int events = (hits_floor(active) ? SIM_ACTIVE_HIT_FLOOR : 0) | (hits_floor(passive) ? SIM_PASSIVE_HIT_FLOOR : 0);
    /* Python has yet to move a vehicle that hit the floor, so it is too early to call that one clear. */
    return within_reach && (events || !is_clear_of_platform(physics)) ? events | SIM_MAY_TOUCH : events;
}
