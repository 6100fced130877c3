#include "sim_pid.h"

#include "sim_math.h"

/* sim/firmware/pid.py gives the reasons for these. */
#define FULL 65535.0        /* motor counts */
#define MOST_OUTPUT 32767.0 /* motor counts */
#define THRUST_SCALE 1000.0
#define OVERHEAD 1.1
#define POSITION_STEPS 5
#define DEGREES (180 / PI)

/* Where each stage of the cascade begins in `loops`, and the axes within a stage. */
enum { POSITION = 0, SPEED = 3, ANGLE = 6, RATE = 9, LOOPS = 12 };
enum { ROLL, PITCH, YAW };

static double within(double value, double limit) { return value > limit ? limit : value < -limit ? -limit : value; }

static double wrap_degrees(double angle) {
    double rest = fmod(angle + 180, 360);
    return (rest < 0 ? rest + 360 : rest) - 180;
}

static double loop_step(sim_loop_t *loop, double wanted, double measured, bool wraps) {
    double error = wanted - measured, change = loop->before - measured;
    loop->before = measured;
    if (wraps) {
        error = wrap_degrees(error);
        change = wrap_degrees(change);
    }
    loop->integral = within(loop->integral + error * loop->period, loop->most_integral);
    const double *gains = loop->gains;
    return gains[0] * error + gains[1] * loop->integral + gains[2] * change / loop->period + gains[3] * wanted;
}

static void restart(sim_pid_t *pid, bool levelling, double roll, double pitch, double yaw) {
    vec_t at = pid->input.estimate.position;
    const double measured[LOOPS] = {at.x, at.y, at.z, 0, 0, 0, roll, pitch, yaw, 0, 0, 0};
    for (int i = 0; i < LOOPS; i++) {
        pid->loops[i].integral = 0.0;
        pid->loops[i].before = measured[i];
    }
    pid->thrust *= pid->running;
    pid->running = true;
    pid->levelling = levelling;
    pid->roll = roll;
    pid->pitch = pitch;
}

static vec_t along_heading(vec_t v, double yaw) {
    return (vec_t){v.x * cos(yaw) + v.y * sin(yaw), v.y * cos(yaw) - v.x * sin(yaw), v.z};
}

static double hold_axis(sim_pid_t *pid, int axis, double wanted, double at, double speed) {
    double wanted_speed = loop_step(&pid->loops[POSITION + axis], wanted, at, false);
    return loop_step(&pid->loops[SPEED + axis], within(wanted_speed, OVERHEAD * pid->fastest[axis]), speed, false);
}

static void hold_position(sim_pid_t *pid) {
    const sim_estimate_t *state = &pid->input.estimate;
    double yaw = yaw_of(state->attitude);
    vec_t wanted = along_heading(pid->input.goal, yaw), at = along_heading(state->position, yaw);
    vec_t speed = along_heading(state->velocity, yaw);
    pid->pitch = -within(hold_axis(pid, 0, wanted.x, at.x, speed.x), pid->pitch_limit);
    pid->roll = -within(hold_axis(pid, 1, wanted.y, at.y, speed.y), pid->roll_limit);
    double thrust = within(hold_axis(pid, 2, wanted.z, at.z, speed.z) * THRUST_SCALE, MOST_OUTPUT) + pid->thrust_base;
    pid->thrust = smaller(larger(thrust, pid->least_thrust), FULL);
}

static double hold_angle(sim_pid_t *pid, int axis, double wanted, double angle, double rate) {
    double wanted_rate = loop_step(&pid->loops[ANGLE + axis], wanted, angle, axis == YAW);
    return within(loop_step(&pid->loops[RATE + axis], wanted_rate, rate * DEGREES, false), MOST_OUTPUT);
}

void sim_pid_step(sim_pid_t *pid, long long steps, bool levelling) {
    quat_t attitude = pid->input.estimate.attitude;
    vec_t gyro = pid->input.gyro;
    double roll = roll_of(attitude) * DEGREES, pitch = -pitch_of(attitude) * DEGREES, yaw = yaw_of(attitude) * DEGREES;
    bool mode_changed = levelling != pid->levelling && pid->resets_on_mode_change;
    if (!pid->running || mode_changed) restart(pid, levelling, roll, pitch, yaw);
    if (steps % POSITION_STEPS == 0) hold_position(pid);
    if (levelling) pid->roll = pid->pitch = 0.0;
    if (pid->thrust == 0.0) {
        for (int i = 0; i < 4; i++) pid->motors[i] = 0.0;
        return;
    }
    double lift = pid->thrust / FULL;
    double r = hold_angle(pid, ROLL, pid->roll, roll, gyro.x) / (2 * FULL);
    double p = hold_angle(pid, PITCH, pid->pitch, pitch, -gyro.y) / (2 * FULL);
    double y = -hold_angle(pid, YAW, levelling ? yaw : pid->input.goal_yaw * DEGREES, yaw, gyro.z) / FULL;
    pid->motors[0] = lift - r + p + y;
    pid->motors[1] = lift - r - p - y;
    pid->motors[2] = lift + r - p + y;
    pid->motors[3] = lift + r + p - y;
}
