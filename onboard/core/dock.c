/* Mode logic: which estimate, which reference and which mass the controller is given. */
#include "dock.h"

#include <string.h>

#include "dock_adapt.h"
#include "dock_downwash.h"
#include "dock_math.h"

#define DT (DOCK_TICK_MS * 0.001f) /* s, one tick */
/* A switch of mode fades out the difference between the two estimates. It is slow for position and quick for velocity,
 * so that the platform stays put while the passive vehicle falls. The three times are assumed. */
#define POSITION_HANDOVER_TIME 1.5f /* s */
#define ATTITUDE_HANDOVER_TIME 0.4f /* s */
#define VELOCITY_HANDOVER_TIME 0.05f /* s */
#define NEIGHBOUR_LIFETIME 0.5f /* s for which a relayed state of the other vehicle is believed; assumed */
#define WAKE_LAG 0.02f /* s by which its wake follows its motor commands; assumed */
#define IN_THE_WAKE 0.1f /* m/s^2 by the map, which is at its edge */
#define CONTACT_SPEED 0.4f /* m/s, the slowest touchdown of the passive vehicle that is told from turbulence */
#define FRESH_SETPOINT 0.06f /* s for which a setpoint's acceleration is used; three of their periods */
#define HOVERING_SPEED 0.1f /* m/s, under which drag is taken to be nothing; assumed */
#define IMU_OFFSET_PRIOR 1.5f /* s for which the accelerometer's offset counts as having been zero; assumed */
#define IMU_OFFSET_MEMORY 20.0f /* s over which that offset is averaged; assumed */
#define MOST_LIFT_SURPRISE 3.0f /* m/s^2; more is a fall or a knock */
#define SIDEWAYS_BELIEF 0.65f /* of a sideways reading; the rest is as likely to be what is left of the bias */
#define FRESH_POSE_MS 60u /* any older, and the stock estimator is on its dead reckoning */
#define GROUND_LIFETIME_MS 1000u /* without a setpoint, after which nobody is taken to be listening; assumed */
#define ABANDONED_MS 2000u /* without even a stop setpoint; the firmware locks a flying vehicle after as long */
#define UNFED_GROWTH 1.03f /* factor by which the stock estimator's variance grows in a period, at least, if unfed */
#define VARIANCE_PERIOD_MS 50u /* that period; assumed */
#define MOST_VARIANCE 0.09f /* m^2; an estimator that has long been unfed grows more slowly, but is past this */
#define COARSE_ERROR 0.03f /* m; Lighthouse errs by less, and Loco by more */
#define LONGEST_DECK_AGE_MS 60000u /* the count of the deck's silence stops here, so that it cannot wrap */
#define SHADE_DISTANCE 0.35f /* m to the passive vehicle, within which the deck may be in its shade; assumed */
#define SHADE_PATIENCE 1.5f /* s longer that the deck may then stay silent; assumed */
#define FRESH_LEAN 0.15f /* s for which the passive vehicle's relayed lean is followed; assumed */
#define FLYING_LOAD 0.5f /* thrust over weight, above which the other vehicle counts as flying; midway */
#define LEAN_MEMORY 2.5f /* s; a lean that lasts longer is a tilted IMU, or drag */
#define LANDING_TIME 0.8f /* s from the other's motors stopping until the ground lends this one that one's position */
#define HOP_HEIGHT 0.09f    /* m; it leaves briskly, since each bump on the floor spoils its tilt */
#define RISING_MEMORY 0.3f  /* s; any longer, and the accelerometer's wandering bias would pass for a climb */
#define RISING_GAIN 1.4f /* factor that makes up for what that memory forgets of a lift-off; assumed */
#define WAKE_SPEED 3.0f /* m/s at which the wake sinks, and so trails a moving vehicle; assumed */
#define DRAG_BELIEF 1.2f /* 1/s at which the speed follows what drag shows; any quicker, a gust would pass for speed */
#define DRAG_PRIOR 8.0f /* s of learning the accelerometer's offset that earn half of that; tuned in simulation */
#define WAKE_DOUBT 0.5f /* m sideways from the other vehicle, within which a blind one may be in its wake; assumed */
#define DRAG_RATE 0.2f  /* m/s^2 for each m/s; assumed, between the paper's vehicles' figures and a Crazyflie's */

void dock_init(dock_t *dock) { memset(dock, 0, sizeof *dock); }

void dock_restart(dock_t *dock) {
    dock->configured = true;
    dock->onboard = false;
    dock->cruising = dock->drifting = false;
    dock->awaiting_contact = false;
    dock->body = dock->settings.airframe.body;
    dock->handover.time = POSITION_HANDOVER_TIME;
    memset(&dock->neighbour, 0, sizeof dock->neighbour);
    memset(&dock->descent, 0, sizeof dock->descent);
    dock_filter_init(&dock->filter, &dock->settings.filter);
    dock_filter_estimate(&dock->filter, &dock->estimate);
    dock_control_init(&dock->control, &dock->settings);
}

void dock_receive_camera(dock_t *dock, const uint8_t *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) {
        if (dock_camera_feed(&dock->camera, bytes[i], &dock->detection) && dock->configured) {
            const dock_detection_t *seen = &dock->detection;
            const dock_trim_t *trim = &dock->settings.trim;
            dock_filter_detect(&dock->filter, dock_scale(seen->position, 1.0f / (1.0f + trim->range_error)),
                               seen->attitude, fmaxf(seen->age + trim->camera_delay, 0.0f));
            dock->detection_ms = dock->time_ms;
            dock->detection_due = true;
        }
    }
}

static bool position_wanders(const dock_t *dock) { return dock->settings.deck_error > COARSE_ERROR; }

void dock_note_variance(dock_t *dock, float variance) {
    if (dock->deck_age_ms < LONGEST_DECK_AGE_MS) {
        dock->deck_age_ms += DOCK_TICK_MS;
    }
    dock->variance_age_ms += DOCK_TICK_MS;
    if (dock->variance_age_ms >= VARIANCE_PERIOD_MS) {
        /* On Loco it also grows for some seconds after a reset, while it is still surer than the system is. */
        const float sure = position_wanders(dock) ? 0.5f * dock->settings.deck_error : 0.0f;
        if (variance < dock_clamp(UNFED_GROWTH * dock->stock_variance, sure * sure, MOST_VARIANCE)) {
            dock->deck_age_ms = 0;
        }
        dock->stock_variance = variance;
        dock->variance_age_ms = 0;
    }
}

static uint32_t position_age_ms(const dock_t *dock, const dock_input_t *input) {
    return dock->settings.deck_error > 0.0f ? dock->deck_age_ms : input->pose_age_ms;
}

static bool deck_is_silent(const dock_t *dock) {
    return dock->settings.deck_error > 0.0f && dock->deck_age_ms >= FRESH_POSE_MS;
}

/* The part of a setpoint's velocity or acceleration that the passive vehicle has too. */
static dock_vec_t shared(const dock_t *dock, dock_vec_t planned) {
    return dock->cruising && dock->flying && !dock->descent.active ? dock_vec(planned.x, planned.y, 0.0f)
                                                                   : dock_vec(0.0f, 0.0f, 0.0f);
}

static float remaining(float time, float duration) {
    const float x = dock_clamp(time / duration, 0.0f, 1.0f);
    return 1.0f - x * x * (3.0f - 2.0f * x);
}

static dock_motion_t source(const dock_t *dock, const dock_input_t *input, bool onboard) {
    if (!onboard) {
        return input->stock;
    }
    const dock_estimate_t *estimate = &dock->estimate;
    const dock_motion_t motion = {dock_add(dock->anchor, estimate->position),
                                  dock_add(shared(dock, input->setpoint.velocity), estimate->velocity),
                                  estimate->attitude};
    return motion;
}

static dock_motion_t with_handover(dock_motion_t motion, const dock_handover_t *handover, bool wanders) {
    if (handover->time < POSITION_HANDOVER_TIME) {
        const float slow = remaining(handover->time, POSITION_HANDOVER_TIME);
        const float quick = remaining(handover->time, ATTITUDE_HANDOVER_TIME);
        motion.position = dock_add_scaled(motion.position, handover->position, slow);
        const float at_once = remaining(handover->time, VELOCITY_HANDOVER_TIME);
        /* From a position that wanders, the velocity and the tilt are no better than what they replace. */
        motion.velocity = dock_add_scaled(motion.velocity, handover->velocity, wanders ? slow : at_once);
        const dock_vec_t rotation = dock_scale(handover->rotation, wanders ? slow : quick);
        motion.attitude = dock_multiply(motion.attitude, dock_exp(rotation));
    }
    return motion;
}

/* Whether the vehicle has yet to lift off, on a position that wanders. The wander would pass for a lift-off, and the
 * controller would then wind up against the floor. */
static bool stands_on_a_wander(const dock_t *dock) {
    const bool has_not_lifted = !dock->control.knows_thrust && dock->control.airborne_time == 0.0f;
    return position_wanders(dock) && has_not_lifted && !dock->descent.active;
}

/* The motion to fly on meanwhile. Until the accelerometer shows it rising, the vehicle takes itself to stand just under
 * its setpoint. */
static dock_motion_t at_rest(dock_t *dock, const dock_input_t *input) {
    const float felt = dock_rotate(input->stock.attitude, input->imu.accelerometer).z - DOCK_GRAVITY;
    dock->rising_speed += (felt - dock->lift_offset - dock->rising_speed / RISING_MEMORY) * DT;
    const dock_motion_t motion = {dock_sub(input->setpoint.position, dock_vec(0.0f, 0.0f, HOP_HEIGHT)),
                                  dock_vec(0.0f, 0.0f, RISING_GAIN * dock->rising_speed), input->stock.attitude};
    dock->control.standing_z = motion.position.z;
    return motion;
}

/* Renews dock->flown, the motion to fly on. Across a switch it carries on from the last tick's. */
DOCK_SMALL_STACK static void renew_motion(dock_t *dock, const dock_input_t *input) {
    const bool standing = stands_on_a_wander(dock);
    const dock_motion_t next = standing ? at_rest(dock, input) : source(dock, input, dock->onboard);
    dock_handover_t *handover = &dock->handover;
    if (dock->flying && !standing && (dock->onboard != dock->flew_onboard || dock->stood)) {
        handover->position = dock_sub(dock->flown.position, next.position);
        handover->velocity = dock_sub(dock->flown.velocity, next.velocity);
        handover->rotation = dock_log(dock_multiply(dock_inverse(next.attitude), dock->flown.attitude));
        handover->time = 0.0f;
    }
    dock->flew_onboard = dock->onboard;
    dock->stood = standing;
    dock->flown = with_handover(next, handover, position_wanders(dock));
    handover->time = fminf(handover->time + DT, POSITION_HANDOVER_TIME);
}

/* Setpoints come at a tenth of the tick rate, and sometimes not at all for a moment. */
static dock_reference_t extrapolated(const dock_input_t *input) {
    const float age = (float)input->setpoint_age_ms * 0.001f;
    dock_reference_t reference = input->setpoint;
    reference.position = dock_add_scaled(reference.position, reference.velocity, age);
    reference.yaw += reference.yaw_rate * age;
    if (age > FRESH_SETPOINT) {
        reference.acceleration = dock_vec(0.0f, 0.0f, 0.0f);
    }
    return reference;
}

static dock_vec_t from_neighbour(const dock_t *dock, const dock_input_t *input) {
    return dock->onboard ? dock->estimate.position : dock_sub(input->stock.position, dock->neighbour.position);
}

static float expected_downwash(dock_t *dock, const dock_input_t *input) {
    dock_neighbour_t *neighbour = &dock->neighbour;
    const float load = neighbour->age < NEIGHBOUR_LIFETIME ? neighbour->load : 0.0f;
    neighbour->felt_load += (load - neighbour->felt_load) * DT / WAKE_LAG;
    const dock_vec_t relative = from_neighbour(dock, input);
    const dock_vec_t from_wake =
        dock_add_scaled(relative, shared(dock, input->setpoint.velocity), -relative.z / WAKE_SPEED);
    return neighbour->felt_load * dock_downwash_force(&dock->settings.downwash, from_wake);
}

/* Taking the pair's mass when the legs are felt to land is right however late the drop comes. */
static void watch_for_contact(dock_t *dock) {
    const float share = 1.0f - dock->body.mass / dock->docked_body.mass;
    if (dock->control.jolt < -CONTACT_SPEED * share) {
        dock->body = dock->docked_body;
        dock->awaiting_contact = false;
    }
}

DOCK_SMALL_STACK static void watch_for_silence(dock_t *dock, const dock_input_t *input) {
    const dock_escape_t *escape = &dock->settings.escape;
    dock_neighbour_t *neighbour = &dock->neighbour;
    const bool flies = neighbour->age < NEIGHBOUR_LIFETIME && neighbour->load > FLYING_LOAD;
    neighbour->stopped_for = flies ? 0.0f : fminf(neighbour->stopped_for + DT, LANDING_TIME);
    /* Nothing shades Loco, but a platform must not sink from under a vehicle that is falling. */
    const bool is_falling = !flies && neighbour->stopped_for < LANDING_TIME;
    const bool may_shade = flies && !position_wanders(dock);
    const bool is_near = dock_length(from_neighbour(dock, input)) < SHADE_DISTANCE;
    const bool waits = dock->settings.deck_error > 0.0f && is_near && (is_falling || may_shade);
    const float blind_time = (float)position_age_ms(dock, input) * 0.001f - (waits ? SHADE_PATIENCE : 0.0f);
    const bool is_lost = fmaxf((float)input->setpoint_age_ms * 0.001f, blind_time) > escape->silence;
    if (!dock->descent.active && input->has_setpoint && is_lost) {
        dock->onboard = false;
        renew_motion(dock, input);
        if (deck_is_silent(dock)) {
            /* The drift already holds what the camera knew, so there is no difference left to fade out. */
            dock->handover.position = dock->handover.velocity = dock_vec(0.0f, 0.0f, 0.0f);
            dock->flown.position = dock_add(input->stock.position, dock->drift);
            dock->flown.velocity = dock_add(input->stock.velocity, dock->drift_speed);
        }
        dock_descent_begin(&dock->descent, escape, &dock->flown, input->setpoint.yaw);
    }
}

/* Solves force = curve u^2 + (1 - curve) u, in the form that stays exact for a straight line. */
static float command_for(float force, float curve) {
    const float straight = 1.0f - curve;
    return force > 1e-6f ? 2.0f * force / (straight + sqrtf(straight * straight + 4.0f * curve * force)) : 0.0f;
}

static void learn_lift_offset(dock_t *dock, const dock_input_t *input) {
    const float planned = dock->flying && !dock->stood ? input->setpoint.acceleration.z : 0.0f;
    const float felt = dock_rotate(input->stock.attitude, input->imu.accelerometer).z - DOCK_GRAVITY;
    const float surprise = felt - planned - dock->lift_offset;
    if (fabsf(surprise) < MOST_LIFT_SURPRISE && !dock->descent.active) {
        dock->lift_offset_time = fminf(dock->lift_offset_time + DT, IMU_OFFSET_MEMORY);
        dock->lift_offset += surprise * DT / dock->lift_offset_time;
    }
}

static bool may_be_in_the_wake(const dock_t *dock, const dock_input_t *input) {
    const dock_vec_t apart = from_neighbour(dock, input);
    const bool is_under = apart.z < 0.0f && apart.x * apart.x + apart.y * apart.y < WAKE_DOUBT * WAKE_DOUBT;
    return is_under && dock->neighbour.felt_load > FLYING_LOAD;
}

/* With a deck the tilt is a degree or two out, so a dead-reckoned speed drifts quickly. Drag shows the true speed,
 * roughly. This gives the acceleration, in the body's frame, that draws the estimate towards that speed. It is of no
 * use in the wake, whose gusts push as hard as drag does at 1 m/s. */
static dock_vec_t speed_by_drag(const dock_t *dock, const dock_input_t *input) {
    const dock_vec_t felt = dock_scale(dock_sub(input->imu.accelerometer, dock->imu_offset), -1.0f / DRAG_RATE);
    const dock_vec_t believed =
        dock_rotate(dock_inverse(input->stock.attitude), dock_add(input->stock.velocity, dock->drift_speed));
    /* What is left of the offset would pass for speed too, at nearly 1 m/s for each degree. */
    const float belief = DRAG_BELIEF * dock->imu_offset_time / (dock->imu_offset_time + DRAG_PRIOR);
    return dock_vec(belief * (felt.x - believed.x), belief * (felt.y - believed.y), 0.0f);
}

/* The stock estimator takes all force to be thrust, and knows no bias. Without poses it would take a hover for a
 * descent, and a vehicle that drag has turned back for one at rest. */
DOCK_SMALL_STACK static void follow_drift(dock_t *dock, const dock_input_t *input) {
    if (position_age_ms(dock, input) < FRESH_POSE_MS || !dock->flying) {
        learn_lift_offset(dock, input);
        dock->drift = dock->drift_speed = dock_vec(0.0f, 0.0f, 0.0f);
        return;
    }
    if (deck_is_silent(dock) && dock->flew_onboard) {
        /* For as long as it flies on the camera, that shows the drift itself. */
        dock->drift = dock_sub(dock->flown.position, input->stock.position);
        dock->drift_speed = dock_sub(dock->flown.velocity, input->stock.velocity);
        return;
    }
    dock_vec_t missed = dock_scale(dock_sub(input->imu.accelerometer, dock->imu_offset), SIDEWAYS_BELIEF);
    missed.z = -dock->lift_offset;
    if (dock->settings.deck_error > 0.0f && !may_be_in_the_wake(dock, input)) {
        missed = dock_add(missed, speed_by_drag(dock, input));
    }
    dock->drift_speed = dock_add_scaled(dock->drift_speed, dock_rotate(input->stock.attitude, missed), DT);
    dock->drift = dock_add_scaled(dock->drift, dock->drift_speed, DT);
}

/* Call it after renew_motion. The two are apart, since together they would take too much of the stack. */
DOCK_SMALL_STACK static void fly(dock_t *dock, const dock_input_t *input, float *motors) {
    dock_motion_t motion = dock->flown;
    dock_reference_t reference;
    if (dock->descent.active) {
        motion.position = dock_add(motion.position, dock->drift);
        motion.velocity = dock_add(motion.velocity, dock->drift_speed);
        dock_descent_step(&dock->descent, &dock->settings.escape, &dock->control);
        reference = dock->descent.reference;
    } else {
        reference = extrapolated(input);
        if (dock->stood) {
            reference = (dock_reference_t){.position = input->setpoint.position, .yaw = reference.yaw};
        }
        if (dock->onboard) {
            reference.acceleration = dock_add(reference.acceleration, dock->neighbour.push);
        }
    }
    const float downwash = expected_downwash(dock, input);
    dock_control_brace(&dock->control, dock->onboard || downwash > IN_THE_WAKE * dock->body.mass);
    dock_imu_t imu = input->imu;
    if (position_wanders(dock)) {
        /* A soft loop would be carried far by the accelerometer's own tilt, which it takes for a push. */
        imu.accelerometer = dock_sub(imu.accelerometer, dock_vec(dock->imu_offset.x, dock->imu_offset.y, 0.0f));
    }
    dock_control_step(&dock->control, &dock->settings.airframe, &dock->body, &imu, &motion, &reference, downwash,
                      motors);
    /* A descent feels for the floor in the disturbance, which must then keep all of it. */
    if (!dock->descent.active) {
        dock_adapt_thrust(&dock->control, &dock->settings.airframe, &dock->body);
    }
    for (int i = 0; i < 4; i++) {
        motors[i] = command_for(motors[i], dock->settings.trim.thrust_curve);
    }
    if (dock->awaiting_contact) {
        watch_for_contact(dock);
    }
}

/* Learns the accelerometer's offset. The filter levels itself by that sensor, so a degree of its tilt would count as a
 * degree of the camera's. Drag and the other vehicle's wake push sideways too, so it learns only in a hover, before the
 * marker is seen. */
DOCK_SMALL_STACK static void learn_imu_offset(dock_t *dock, const dock_input_t *input) {
    const dock_vec_t speed = input->setpoint.velocity, felt = input->imu.accelerometer;
    const dock_vec_t surprise = dock_sub(dock_vec(felt.x, felt.y, felt.z - DOCK_GRAVITY), dock->imu_offset);
    const bool in_free_flight = dock->flying && dock->control.knows_thrust && !dock->descent.active;
    const bool hovers_alone = dock_length(speed) < HOVERING_SPEED && !dock->estimate.started;
    if (in_free_flight && hovers_alone && dock_length(surprise) < DOCK_GRAVITY) {
        dock->imu_offset_time = fminf(dock->imu_offset_time + DT, IMU_OFFSET_MEMORY);
        dock->imu_offset = dock_add_scaled(dock->imu_offset, surprise, DT / (dock->imu_offset_time + IMU_OFFSET_PRIOR));
    }
}

/* On Loco the passive vehicle steers after a position that wanders, and its lean shows which way it is about to go. */
static void watch_passive_lean(dock_t *dock) {
    dock_neighbour_t *neighbour = &dock->neighbour;
    neighbour->push = dock_vec(0.0f, 0.0f, 0.0f);
    if (position_wanders(dock) && neighbour->age < FRESH_LEAN && neighbour->load > FLYING_LOAD) {
        const dock_vec_t lean = dock_rotate(dock->filter.now.passive_attitude, dock_vec(0.0f, 0.0f, DOCK_GRAVITY));
        neighbour->push = dock_sub(dock_vec(lean.x, lean.y, 0.0f), neighbour->usual_lean);
        neighbour->usual_lean = dock_add_scaled(neighbour->usual_lean, neighbour->push, DT / LEAN_MEMORY);
    }
}

/* On the move the filter works in the frame that both vehicles share, where the passive one hovers. */
DOCK_SMALL_STACK static void follow_passive(dock_t *dock, const dock_input_t *input) {
    watch_passive_lean(dock);
    const dock_vec_t turning = dock_add(shared(dock, input->setpoint.acceleration), dock->neighbour.push);
    const dock_vec_t felt = dock_sub(input->imu.accelerometer, dock->imu_offset);
    const dock_quat_t attitude = dock->estimate.started ? dock->estimate.attitude : input->stock.attitude;
    dock->filter.steady_push = dock_add_scaled(turning, shared(dock, input->setpoint.velocity), DRAG_RATE);
    dock_filter_predict(&dock->filter, dock_sub(felt, dock_rotate(dock_inverse(attitude), turning)), input->imu.gyro,
                        DT);
    dock_filter_estimate(&dock->filter, &dock->estimate);
    if (dock->cruising && input->has_setpoint) {
        const dock_vec_t above = extrapolated(input).position;
        dock->anchor = dock_vec(above.x, above.y, dock->anchor.z);
    }
}

void dock_step(dock_t *dock, const dock_input_t *input, dock_output_t *output) {
    memset(output, 0, sizeof *output);
    dock->time_ms = input->time_ms;
    dock->ground_heard = input->setpoint_age_ms < GROUND_LIFETIME_MS;
    if (!dock->configured) {
        return;
    }
    dock->neighbour.age = fminf(dock->neighbour.age + DT, NEIGHBOUR_LIFETIME);
    learn_imu_offset(dock, input);
    follow_passive(dock, input);
    if (!dock->estimate.settled) {
        dock->onboard = false;
    }
    const bool follows_a_wander = position_wanders(dock) && !dock->onboard && !dock->descent.active;
    dock_control_soften(&dock->control, follows_a_wander, dock->drifting);
    follow_drift(dock, input);
    watch_for_silence(dock, input);

    /* A descent ignores stop setpoints: one that arrives now is a drop command delayed by the outage. */
    dock_descent_t *descent = &dock->descent;
    const bool flying = descent->active ? !descent->landed : input->has_setpoint != 0;
    if (flying) {
        renew_motion(dock, input);
        fly(dock, input, output->motors);
    } else if (dock->flying) {
        dock_control_stop(&dock->control);
        dock->handover.time = POSITION_HANDOVER_TIME;
    }
    dock->flying = flying;
    output->feed_watchdog = descent->active && flying;
    /* The firmware would leave it idling for half a minute. */
    const bool abandoned = !flying && dock->settings.airframe.idle > 0.0f && input->setpoint_age_ms > ABANDONED_MS;
    output->disarm = descent->landed || abandoned;
}
