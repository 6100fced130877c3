#include "sim_physics.h"

#include "sim_math.h"

/* sim/physics.py gives the reasons for these. */
#define ACTIVE_GUST 1.0  /* m/s² */
#define PASSIVE_GUST 1.5 /* m/s² */
#define CAPTURE_DEPTH 0.015 /* m */
#define ON_FLOOR 1e-3 /* m */
#define GROUND_EFFECT 0.16
/* Well inside its limits for a knock and for a crash. Python judges any harder landing. */
#define GENTLE_SPEED 0.1 /* m/s */
#define GENTLE_TILT 0.1  /* rad */

typedef struct {
    vec_t active_torque, on_active, on_passive;
} loads_t;

static vec_t air(const sim_physics_t *physics, const sim_airframe_t *airframe, double drag, double roughness,
                 double gust, double downwash) {
    const sim_body_t *body = airframe->body;
    vec_t force = sub(scale(airframe->turbulence, roughness * body->mass), scale(body->velocity, drag));
    force.z -= downwash;
    return physics->gusting ? add_scaled(force, physics->gust, gust * body->mass) : force;
}

static loads_t find_loads(const sim_physics_t *physics) {
    loads_t loads;
    const sim_airframe_t *active = physics->active, *passive = physics->passive;
    vec_t apart = sub(passive->body->position, active->body->position);
    double sinking_time = apart.z / physics->wake_speed, wake = 0.0;
    double dx = apart.x - passive->body->velocity.x * sinking_time;
    double dy = apart.y - passive->body->velocity.y * sinking_time;
    double offset_squared = dx * dx + dy * dy;
    loads.active_torque = active->torque;
    if (apart.z > 0 && offset_squared < physics->wake_extent * physics->wake_extent) {
        double strength = passive->thrust / passive->weight, radius = physics->torque_radius;
        wake = strength * pow(2.0, -offset_squared / (physics->wake_radius * physics->wake_radius));
        double twist = strength * physics->wake_force * physics->torque_per_force / radius;
        twist *= exp(0.5 - offset_squared / (2 * (radius * radius)));
        vec_t in_world = {-dy * twist, dx * twist, 0.0};
        loads.active_torque = add(active->torque, rotate(inverse(active->body->attitude), in_world));
    }
    double roughness = physics->calm + (physics->rough - physics->calm) * smaller(wake, 1.0);
    loads.on_active = air(physics, active, physics->drags[0], roughness, ACTIVE_GUST, wake * physics->wake_force);
    loads.on_passive = air(physics, passive, physics->drags[1], physics->passives_calm, PASSIVE_GUST, 0.0);
    return loads;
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

int sim_physics_step_apart(const sim_physics_t *physics) {
    const sim_airframe_t *active = physics->active, *passive = physics->passive;
    vec_t apart = sub(passive->body->position, active->body->position);
    bool within_reach = apart.x * apart.x + apart.y * apart.y < physics->reach * physics->reach;
    loads_t loads = find_loads(physics);
    sim_body_step(active->body, active->thrust, loads.active_torque, loads.on_active);
    sim_body_step(passive->body, passive->thrust, passive->torque, loads.on_passive);
    int events = (hits_floor(active) ? SIM_ACTIVE_HIT_FLOOR : 0) | (hits_floor(passive) ? SIM_PASSIVE_HIT_FLOOR : 0);
    /* Python has yet to move a vehicle that hit the floor, so it is too early to call that one clear. */
    return within_reach && (events || !is_clear_of_platform(physics)) ? events | SIM_MAY_TOUCH : events;
}

static bool lifts_off(const sim_airframe_t *active, const sim_airframe_t *passive, const loads_t *loads) {
    bool on_floor = active->body->position.z < active->rest_z + ON_FLOOR;
    double platform = (active->thrust + loads->on_active.z) / active->body->mass;
    return (passive->thrust + loads->on_passive.z) / passive->body->mass > larger(platform, on_floor ? GRAVITY : 0.0);
}

static vec_t moment_of(double thrust, vec_t at) { return (vec_t){at.y * thrust, -at.x * thrust, 0.0}; }

bool sim_physics_step_docked(const sim_physics_t *physics, const sim_pair_t *pair) {
    const sim_airframe_t *active = physics->active, *passive = physics->passive;
    loads_t loads = find_loads(physics);
    if (lifts_off(active, passive, &loads)) return false;
    vec_t torque = add(loads.active_torque, rotate(pair->turn, passive->torque));
    torque = add(add(torque, moment_of(active->thrust, pair->active_at)), moment_of(passive->thrust, pair->passive_at));
    sim_body_step(pair->body, active->thrust + passive->thrust, torque, add(loads.on_active, loads.on_passive));
    return true;
}

static void place(sim_body_t *vehicle, const sim_body_t *pair, vec_t at) {
    vehicle->position = add(pair->position, rotate(pair->attitude, at));
    vehicle->velocity = add(pair->velocity, rotate(pair->attitude, cross(pair->rate, at)));
}

void sim_pair_place_vehicles(const sim_pair_t *pair) {
    place(pair->active, pair->body, pair->active_at);
    place(pair->passive, pair->body, pair->passive_at);
    pair->active->attitude = pair->body->attitude;
    pair->active->rate = pair->body->rate;
    pair->passive->attitude = multiply(pair->body->attitude, pair->turn);
    pair->passive->rate = rotate(inverse(pair->turn), pair->body->rate);
}

static void find_cushion(sim_airframe_t *airframe, double radius, double gap) {
    double clearance = larger(smaller(airframe->body->position.z - airframe->rest_z, gap), 0.0);
    airframe->cushion = 1 + GROUND_EFFECT * exp(-2 * clearance / radius);
}

void sim_physics_find_cushions(const sim_physics_t *physics) {
    vec_t apart = sub(physics->passive->body->position, physics->active->body->position);
    double offset = length_of((double[]){apart.x, apart.y}, 2), gap = apart.z - physics->spacing;
    bool over_platform = offset < physics->platform_reach && gap > -CAPTURE_DEPTH;
    find_cushion(physics->active, physics->active_radius, INFINITY);
    find_cushion(physics->passive, physics->passive_radius, over_platform ? gap : INFINITY);
}
