/* The flight core as the Crazyflie firmware's out-of-tree controller. It converts and passes on, and decides nothing.
 * Everything runs in the stabilizer task, so the core needs no lock. docs/firmware.md has the build and the wiring. */
#include <math.h>

#include "FreeRTOS.h"
#include "app_channel.h"
#include "autoconf.h"
#include "commander.h"
#include "controller.h"
#include "log.h"
#include "param.h"
#include "supervisor.h"
#include "task.h"
#include "usec_time.h"

#include "dock.h"
#include "dock_camera_port.h"
#include "dock_math.h"

#ifndef CONFIG_CONTROLLER_OOT
#error "The docking app needs CONFIG_CONTROLLER_OOT=y"
#endif
#ifndef CONFIG_ESTIMATOR_KALMAN_ENABLE
#error "The docking app needs CONFIG_ESTIMATOR_KALMAN_ENABLE=y"
#endif
/* A build that was never given a platform is for the Crazyflie 2.x, and would not start a Bolt's motors. */
#if !defined(CONFIG_PLATFORM_BOLT) && \
    !(defined(DOCK_ON_CRAZYFLIE) && (defined(CONFIG_PLATFORM_CF2) || defined(CONFIG_PLATFORM_CF21BL)))
#error "The docking app is for the Bolt: start from bolt_defconfig. For a Crazyflie 2.x, define DOCK_ON_CRAZYFLIE"
#endif
#ifndef CONFIG_POWER_DISTRIBUTION_QUADROTOR
#error "The docking app flies quadrotors: it needs CONFIG_POWER_DISTRIBUTION_QUADROTOR=y"
#endif

#define RADIANS_PER_DEGREE (DOCK_PI / 180.0f)
/* Well inside the 500 ms after which the supervisor steps in. */
#define WATCHDOG_PERIOD_MS 100u
#define NEVER UINT32_MAX

static dock_t dock;
/* These are static to spare the task's 1800 B of stack. */
static dock_input_t input;
static dock_output_t output;
static setpoint_t commanded;
static uint8_t buffer[DOCK_CAMERA_FRAME_SIZE];

static uint32_t setpoint_ms, own_refresh_ms, pose_ms;
static bool any_pose;
static logVarId_t pose_tick_id, variance_id;

static const uint8_t version = DOCK_PROTOCOL_VERSION;
static const uint8_t settings_count = sizeof(dock_settings_t) / sizeof(float);
static const uint8_t camera_uart = DOCK_CAMERA_UART;
static uint16_t overflows, longest_us;

/* Also runs on each switch to this controller, after which the ground must send the airframe again. */
void controllerOutOfTreeInit(void) {
    dock_init(&dock);
    output = (dock_output_t){0};
    pose_tick_id = logGetVarId("locSrvZ", "tick");
    variance_id = logGetVarId("kalman", "varX");
    camera_port_open();
}

bool controllerOutOfTreeTest(void) { return logVarIdIsValid(pose_tick_id) && logVarIdIsValid(variance_id); }

static void receive(void) {
    size_t length = 0;
    while (length < DOCK_CAMERA_FRAME_SIZE && camera_port_read(&buffer[length])) {
        length++;
    }
    dock_receive_camera(&dock, buffer, length);
    for (int i = 0; i < DOCK_PACKETS_PER_TICK; i++) {
        dock_receive(&dock, buffer, appchannelReceiveDataPacket(buffer, sizeof buffer, 0));
    }
    overflows += appchannelHasOverflowOccurred();
}

static dock_vec_t vector(const vector_t *v) { return dock_vec(v->x, v->y, v->z); }

static dock_quat_t quaternion(const quaternion_t *q) { return dock_quat(q->x, q->y, q->z, q->w); }

static void read_sensors(const sensorData_t *sensors, const state_t *state) {
    input.imu.accelerometer = dock_scale(dock_vec(sensors->acc.x, sensors->acc.y, sensors->acc.z), DOCK_GRAVITY);
    input.imu.gyro = dock_scale(dock_vec(sensors->gyro.x, sensors->gyro.y, sensors->gyro.z), RADIANS_PER_DEGREE);
    input.stock.position = vector(&state->position);
    input.stock.velocity = vector(&state->velocity);
    input.stock.attitude = quaternion(&state->attitudeQuaternion);
}

/* The firmware keeps only 16 bits of the last pose's time, which alone would look fresh again every 65 s. */
static void read_pose_age(void) {
    const uint16_t tick = (uint16_t)logGetUint(pose_tick_id);
    if (tick != (uint16_t)pose_ms) {
        pose_ms = input.time_ms - (uint16_t)(input.time_ms - tick);
        any_pose = true;
    }
    input.pose_age_ms = any_pose ? input.time_ms - pose_ms : NEVER;
}

static float commanded_yaw(void) {
    if (commanded.mode.quat != modeAbs) {
        return commanded.attitude.yaw * RADIANS_PER_DEGREE;
    }
    const dock_vec_t nose = dock_rotate(quaternion(&commanded.attitudeQuaternion), dock_vec(1.0f, 0.0f, 0.0f));
    return atan2f(nose.y, nose.x);
}

/* From the commander, since the controller's copy loses its time while disarmed, and its x and y after 500 ms. */
static void read_setpoint(const state_t *state) {
    commanderGetSetpoint(&commanded, state);
    /* Neither the idle planner's setpoints nor our own refreshes show that the ground is there. */
    const bool streamed = commanderGetActivePriority() >= COMMANDER_PRIORITY_CRTP;
    if (streamed && commanded.timestamp != own_refresh_ms) {
        setpoint_ms = commanded.timestamp;
    }
    const bool is_position = commanded.mode.x == modeAbs && commanded.mode.y == modeAbs && commanded.mode.z == modeAbs;
    input.has_setpoint = supervisorCanFly() && streamed && is_position;
    input.setpoint_age_ms = input.time_ms - setpoint_ms;
    input.setpoint.position = vector(&commanded.position);
    input.setpoint.velocity = vector(&commanded.velocity);
    input.setpoint.acceleration = vector(&commanded.acceleration);
    input.setpoint.yaw = commanded_yaw();
    input.setpoint.yaw_rate = commanded.attitudeRate.yaw * RADIANS_PER_DEGREE;
}

static void step(const sensorData_t *sensors, const state_t *state) {
    read_sensors(sensors, state);
    input.time_ms = T2M(xTaskGetTickCount());
    read_pose_age();
    read_setpoint(state);
    dock_note_variance(&dock, logGetFloat(variance_id));
    dock_step(&dock, &input, &output);
    if (output.feed_watchdog && input.time_ms - commanded.timestamp >= WATCHDOG_PERIOD_MS) {
        commanderSetSetpoint(&commanded, commanderGetActivePriority());
        own_refresh_ms = commanded.timestamp;
    }
    if (output.disarm) {
        supervisorRequestArming(false);
    }
    for (size_t length; (length = dock_next_packet(&dock, buffer));) {
        appchannelSendDataPacket(buffer, length);
    }
}

/* The core steps at half this rate. The calls between take in packets and detections, so that no call does both. */
void controllerOutOfTree(control_t *control, const setpoint_t *setpoint, const sensorData_t *sensors,
                         const state_t *state, const stabilizerStep_t call) {
    (void)setpoint;
    const uint32_t began_us = (uint32_t)usecTimestamp();
    if (call % DOCK_TICK_MS == 0) {
        step(sensors, state);
    } else {
        receive();
    }
    control->controlMode = controlModeForce;
    for (int i = 0; i < STABILIZER_NR_OF_MOTORS; i++) {
        control->normalizedForces[i] = output.motors[i];
    }
    const uint16_t took_us = (uint16_t)((uint32_t)usecTimestamp() - began_us);
    longest_us = took_us > longest_us ? took_us : longest_us;
}

PARAM_GROUP_START(dock)
PARAM_ADD(PARAM_UINT8 | PARAM_RONLY, version, &version)
PARAM_ADD(PARAM_UINT8 | PARAM_RONLY, settings, &settings_count)
PARAM_ADD(PARAM_UINT8 | PARAM_RONLY, uart, &camera_uart)
PARAM_GROUP_STOP(dock)

/* For bench tests with cfclient. The station takes all that it needs from the app's packets. */
LOG_GROUP_START(dock)
LOG_ADD(LOG_UINT8, configured, &dock.configured)
LOG_ADD(LOG_UINT8, settled, &dock.estimate.settled)
LOG_ADD(LOG_UINT8, onboard, &dock.onboard)
LOG_ADD(LOG_UINT8, descending, &dock.descent.active)
LOG_ADD(LOG_FLOAT, mass, &dock.body.mass)
LOG_ADD(LOG_FLOAT, x, &dock.estimate.position.x)
LOG_ADD(LOG_FLOAT, y, &dock.estimate.position.y)
LOG_ADD(LOG_FLOAT, z, &dock.estimate.position.z)
LOG_ADD(LOG_FLOAT, markerX, &dock.detection.position.x)
LOG_ADD(LOG_FLOAT, markerY, &dock.detection.position.y)
LOG_ADD(LOG_FLOAT, markerZ, &dock.detection.position.z)
LOG_ADD(LOG_UINT32, damaged, &dock.camera.damaged)
LOG_ADD(LOG_UINT16, overflows, &overflows)
LOG_ADD(LOG_UINT16, longestUs, &longest_us)
LOG_GROUP_STOP(dock)
