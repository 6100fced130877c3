#include "dock_descent.h"

#include <string.h>

#include "dock_math.h"

#define DT (DOCK_TICK_MS * 0.001f) /* s, one tick */
/* Dead reckoning drifts with the cube of time, so everything here is brisk. The values are assumed, and tried in
 * simulated descents. */
#define SIDEWAYS_SPEED 1.1f /* m/s towards the escape */
#define SINK_SPEED 0.7f /* m/s; it leaves 0.8 for drift under the 1.5 that is assumed to break a vehicle */
#define ACCELERATION 2.5f /* m/s^2 at most */
#define VELOCITY_RATE 10.0f /* 1/s at which the speed follows; with ARRIVAL_RATE it is critically damped */
#define ARRIVAL_RATE 2.5f /* m/s for each metre to go */
#define RISE_SPEED 0.4f /* m/s at which the upper vehicle first rises, to get clear of the lower */
#define RISE_TIME 0.4f /* s for which it does so */
#define SINK_WITHIN 0.7f /* m from its escape, within which the upper vehicle begins to sink */
#define TOO_LOW_TO_MOVE 0.3f /* m above the floor, under which a vehicle lands where it is */
/* m under the floor, where the estimate is surely wrong and may take a hover for a descent */
#define OVERDUE_DEPTH 0.4f
#define OVERDUE_SINK_SPEED 1.15f /* m/s at which it then sinks */
#define SPARE_TIME 5.0f /* s beyond the time that its height should take; a fall is better than a fly-away */
#define TOUCHDOWN_SUPPORT (0.3f * DOCK_GRAVITY) /* m/s^2 of unexplained lift, which is taken to be the floor */
#define TOUCHDOWN_JOLT 0.22f /* m/s of sudden unexplained rise, which is taken to be the legs striking it */
#define TOUCHDOWN_TIME 0.1f /* s for which the lift must last */

void dock_descent_begin(dock_descent_t *descent, const dock_escape_t *escape, const dock_motion_t *motion,
                        float yaw) {
    const bool low = motion->position.z - escape->floor < TOO_LOW_TO_MOVE;
    memset(descent, 0, sizeof *descent);
    descent->active = true;
    descent->time = low ? RISE_TIME : 0.0f;
    descent->deadline = fmaxf(motion->position.z - escape->floor, 0.0f) / SINK_SPEED + SPARE_TIME;
    descent->goal_x = low ? motion->position.x : escape->x;
    descent->goal_y = low ? motion->position.y : escape->y;
    descent->reference.position = motion->position;
    descent->reference.velocity = motion->velocity;
    descent->reference.yaw = yaw;
}

static dock_vec_t wanted_velocity(const dock_descent_t *descent, const dock_escape_t *escape) {
    const dock_vec_t at = descent->reference.position;
    const dock_vec_t to_go = dock_vec(descent->goal_x - at.x, descent->goal_y - at.y, 0.0f);
    const float distance = dock_length(to_go);
    const float height = at.z - escape->floor;
    dock_vec_t velocity = dock_scale(to_go, fminf(ARRIVAL_RATE, SIDEWAYS_SPEED / fmaxf(distance, 1e-3f)));

    if (escape->is_upper > 0.5f && descent->time < RISE_TIME) {
        velocity.z = RISE_SPEED;
    } else if (escape->is_upper < 0.5f || distance < SINK_WITHIN) {
        /* Sideways speed is shed on the way down, so that it does not trip the vehicle. */
        velocity = dock_scale(velocity, dock_clamp(height - TOO_LOW_TO_MOVE + 0.2f, 0.0f, 1.0f));
        velocity.z = height < -OVERDUE_DEPTH ? -OVERDUE_SINK_SPEED : -SINK_SPEED;
    }
    return velocity;
}

void dock_descent_step(dock_descent_t *descent, const dock_escape_t *escape, const dock_control_t *control) {
    dock_reference_t *reference = &descent->reference;
    const dock_vec_t change = dock_sub(wanted_velocity(descent, escape), reference->velocity);
    reference->acceleration =
        dock_scale(change, fminf(VELOCITY_RATE, ACCELERATION / fmaxf(dock_length(change), 1e-3f)));
    reference->velocity = dock_add_scaled(reference->velocity, reference->acceleration, DT);
    reference->position = dock_add_scaled(reference->position, reference->velocity, DT);
    descent->time += DT;

    const bool sinking = reference->velocity.z < 0.0f;
    const bool carried = sinking && control->disturbance.z > TOUCHDOWN_SUPPORT;
    const bool struck = sinking && control->jolt > TOUCHDOWN_JOLT;
    descent->supported = carried ? descent->supported + DT : 0.0f;
    const bool overdue = descent->time > descent->deadline;
    descent->landed = descent->landed || struck || descent->supported > TOUCHDOWN_TIME || overdue;
}
