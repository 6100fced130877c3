#include "dock_adapt.h"

#include "dock_math.h"

#define DT (DOCK_TICK_MS * 0.001f) /* s, one tick */
#define MOST_AIR (0.4f * DOCK_GRAVITY) /* m/s^2; no wake or gust pushes harder */
/* The first start is from this share of the stated weight, which lifts no vehicle that is roughly as stated. */
#define FIRST_THRUST 0.6f
#define SEARCH_RATE 0.3f /* weights a second, on top of what the height loop winds up against the floor; assumed */
#define IN_THE_AIR 0.3f     /* m; started this high, it has no time to search */
#define LIFTED_HEIGHT 0.01f /* m from where it stood, which counts as a lift-off; well above mocap's noise */
#define LIFTED_SPEED 0.08f /* m/s up or down, which counts as one too; assumed */
#define LIFTED_RATE 0.25f   /* rad/s; an offset weight tips it before it has risen */
/* A vehicle that is thrown as it lifts balks: it sits down again, and lifts anew. These were chosen in simulated
 * flights. */
#define BALK_HEIGHT 0.02f /* m, under which the floor is near enough to catch it */
#define BALK_RATE 1.25f /* rad/s of roll and pitch, from which it counts as thrown */
#define BALK_THRUST 0.3f /* of its weight, by which the thrust is taken back */
#define BALK_WEIGHT_STEP 0.025f /* of the arm: how far off centre each balk takes the weight to be */
#define BALK_STEP_DECAY 0.6f /* factor on that step after one that overshot, so that the search converges */
#define MOST_SPARE_THRUST 0.6f /* of its weight, by which the motors may be found stronger than stated; assumed */
#define THRUST_MEMORY 3.0f /* s in which a vertical disturbance comes to count as missing thrust; assumed */
/* A buzz is the rate loop at the edge of its stability. It shows as two quick strokes in a row, where a stroke is the
 * rate's swing from one side of its mean to the other. These were chosen in simulated flights. */
#define BUZZ_RATE 0.5f /* rad/s from the mean that a stroke must reach */
#define BUZZ_MEAN_LAG 0.03f /* s over which that mean is taken */
#define SHORTEST_STROKE 0.016f /* s; a ringing frame is quicker */
#define LONGEST_STROKE 0.085f /* s, which is about 6 Hz; a manoeuvre is slower */
#define BUZZ_RELIEF 0.75f /* factor on the roll and pitch gains for each buzz */
#define LEAST_GAIN_SHARE 0.3f /* of those gains, which is always kept */
#define WILD_SWING 1.15f /* rad/s RMS of roll and pitch, above which it grows cautious; no gust gives as much */
#define SWING_MEMORY 0.3f /* s over which that RMS is taken; assumed */
#define CAUTION_TIME 0.4f /* s of such a swing until it is fully cautious; assumed */

/* Notes when the vehicle leaves the floor. One that knows its thrust does so as soon as its motors are up to speed. */
static void watch_for_lift_off(dock_control_t *control, const dock_body_t *body, const dock_motion_t *motion) {
    if (control->running_time == 0.0f) {
        control->standing_z = motion->position.z;
        control->knows_thrust |= motion->position.z - control->floor > IN_THE_AIR;
        if (!control->knows_thrust) {
            control->missing_thrust = (FIRST_THRUST - 1.0f) * body->mass * DOCK_GRAVITY;
        }
    }
    control->height = motion->position.z - control->standing_z;
    control->running_time = fminf(control->running_time + DT, DOCK_SPIN_UP_TIME);
    const bool moving = fabsf(control->height) > LIFTED_HEIGHT ||
                        fabsf(motion->velocity.z) > LIFTED_SPEED || dock_length(control->body_rate) > LIFTED_RATE;
    const bool spun_up = control->running_time >= DOCK_SPIN_UP_TIME;
    if (control->airborne_time > 0.0f || (control->knows_thrust ? moving || spun_up : moving && spun_up)) {
        control->airborne_time = fminf(control->airborne_time + DT, 2.0f * DOCK_LIFT_OFF_TIME);
    }
}

static bool is_buzzing(dock_stroke_t *stroke, float rate) {
    stroke->mean += (rate - stroke->mean) * (DT / BUZZ_MEAN_LAG);
    stroke->time = fminf(stroke->time + DT, 2.0f * LONGEST_STROKE);
    const float swing = rate - stroke->mean;
    if (fabsf(swing) < BUZZ_RATE || swing * stroke->way > 0.0f) {
        return false;
    }
    const bool was_quick = stroke->quick;
    stroke->quick = stroke->way != 0.0f && stroke->time > SHORTEST_STROKE && stroke->time < LONGEST_STROKE;
    stroke->way = swing;
    stroke->time = 0.0f;
    return was_quick && stroke->quick;
}

/* Far stronger motors or more delay than stated make it buzz, and flip before the ground could stop it. */
static void calm_any_buzz(dock_control_t *control) {
    if (control->airborne_time == 0.0f) {
        return;
    }
    const bool in_roll = is_buzzing(&control->roll_stroke, control->body_rate.x);
    if (is_buzzing(&control->pitch_stroke, control->body_rate.y) || in_roll) {
        control->gain_share = fmaxf(control->gain_share * BUZZ_RELIEF, LEAST_GAIN_SHARE);
        control->roll_stroke.quick = control->pitch_stroke.quick = false;
    }
}

/* Far weaker or slower motors than stated tilt it too late for the position loop, which then feeds a swing. */
static void calm_any_swing(dock_control_t *control, const dock_motion_t *motion) {
    const dock_vec_t rate = control->body_rate;
    control->swing_squared += (rate.x * rate.x + rate.y * rate.y - control->swing_squared) * (DT / SWING_MEMORY);
    if (control->swing_squared > WILD_SWING * WILD_SWING && motion->position.z - control->floor > IN_THE_AIR) {
        control->caution = fminf(control->caution + DT / CAUTION_TIME, 1.0f);
    }
}

/* A weight far off centre tips it faster than late motors can answer, and so does a violent buzz. While the floor
 * is near enough to catch it, it sits down, corrects for what it felt, and lifts again. */
static void balk_if_thrown(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body) {
    const dock_vec_t rate = dock_vec(control->body_rate.x, control->body_rate.y, 0.0f);
    const float speed = dock_length(rate), weight = body->mass * DOCK_GRAVITY;
    const bool is_lifting = !control->knows_thrust && control->running_time >= DOCK_SPIN_UP_TIME;
    /* A position that wanders cannot tell how near the floor is, nor put right the tilt that a bump spoils. */
    const bool is_near_floor = control->height <= BALK_HEIGHT && control->softness == 0.0f;
    if (!is_lifting || !is_near_floor || speed < BALK_RATE) {
        return;
    }
    /* If it is thrown back the other way, the last step was too large. */
    const float last = dock_length(control->balk_step);
    const float next = dock_dot(control->balk_step, rate) < 0.0f ? BALK_STEP_DECAY * last : last;
    const float step = last > 0.0f ? next : BALK_WEIGHT_STEP * airframe->arm * weight / body->inertia.x;
    control->balk_step = dock_scale(rate, step / speed);
    control->weight_turning = dock_add(control->weight_turning, control->balk_step);
    control->angular_disturbance = control->weight_turning;
    control->missing_thrust -= BALK_THRUST * weight;
    control->running_time = DT;
    control->airborne_time = 0.0f;
    control->roll_stroke.way = control->pitch_stroke.way = 0.0f;
}

DOCK_SMALL_STACK
void dock_adapt_step(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                     const dock_motion_t *motion) {
    watch_for_lift_off(control, body, motion);
    calm_any_buzz(control);
    calm_any_swing(control, motion);
    balk_if_thrown(control, airframe, body);
}

void dock_adapt_thrust(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body) {
    control->knows_thrust |= control->airborne_time > DOCK_LIFT_OFF_TIME && fabsf(control->height) > LIFTED_HEIGHT;
    /* All that lies beyond what any air does is taken at once, or a failing battery would outrun it. */
    const float air = control->knows_thrust ? dock_clamp(control->disturbance.z, -MOST_AIR, MOST_AIR) : 0.0f;
    const float lasting = control->disturbance.z - air * (1.0f - DT / THRUST_MEMORY);
    const float weight = body->mass * DOCK_GRAVITY;
    const float most = 4.0f * airframe->max_thrust - weight;
    const float missing = dock_clamp(control->missing_thrust - lasting * body->mass, -MOST_SPARE_THRUST * weight, most);
    control->disturbance.z += (missing - control->missing_thrust) / body->mass;
    const bool standing = !control->knows_thrust && control->airborne_time == 0.0f;
    control->missing_thrust = missing + (standing ? SEARCH_RATE * weight * DT : 0.0f);
}
