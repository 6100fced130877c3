/* The flight core: everything that the vehicle decides. No heap, no I/O, all state in dock_t.
 * Calls must not overlap: make them all from one task. Packets are described in docs/packets.md. */
#ifndef DOCK_H
#define DOCK_H

#include "dock_camera.h"
#include "dock_control.h"
#include "dock_descent.h"
#include "dock_filter.h"
#include "dock_settings.h"

#define DOCK_PROTOCOL_VERSION 1 /* of the packets between the ground and the app */
#define DOCK_PACKET_SIZE 30 /* bytes, the most that a CRTP packet carries */
/* The most to take in between two steps, which bounds that work. It is over three times what the ground can send. */
#define DOCK_PACKETS_PER_TICK 2

/* The first byte of a packet is the version in the high four bits and one of these in the low four. */
typedef enum {
    DOCK_PACKET_RELAY = 1,
    DOCK_PACKET_SETTINGS = 2,
    DOCK_PACKET_COMMIT = 3,
    DOCK_PACKET_MODE = 4,
    DOCK_PACKET_ESCAPE = 5,
    DOCK_PACKET_ACK = 8,
    DOCK_PACKET_ESTIMATE = 9,
    DOCK_PACKET_STATUS = 10,
    DOCK_PACKET_DETECTION = 11
} dock_packet_t;

typedef enum {
    DOCK_ACCEPTED = 0,
    DOCK_MALFORMED = 1,
    DOCK_WRONG_VERSION = 2,
    DOCK_NOT_CONFIGURED = 3,
    DOCK_IN_FLIGHT = 4,
    DOCK_NOT_SETTLED = 5,
    DOCK_DESCENDING = 6
} dock_result_t;

typedef struct {
    dock_imu_t imu;
    dock_motion_t stock;       /* the firmware's own estimate, fed by motion capture */
    dock_reference_t setpoint; /* in the world frame, in both modes */
    uint32_t has_setpoint;     /* zero for a stop, and while the supervisor forbids flight */
    uint32_t time_ms;
    uint32_t setpoint_age_ms, pose_age_ms; /* since the last from the ground */
} dock_input_t;

typedef struct {
    float motors[4];    /* commands, from 0 to 1 */
    bool feed_watchdog; /* flying by itself: refresh the commander, or the supervisor will lock */
    bool disarm;        /* landed by itself */
} dock_output_t;

/* The difference between the two estimates at a mode switch, faded out so that nothing jumps. */
typedef struct {
    dock_vec_t position, velocity, rotation;
    float time;
} dock_handover_t;

typedef struct {
    dock_vec_t position;
    float load;      /* its thrust over its weight */
    float felt_load; /* the same, as its lagging propellers deliver it */
    float age;
    float stopped_for; /* since it was last known to fly */
    dock_vec_t push, usual_lean; /* m/s^2 sideways: what it leans for beyond the usual, and that usual lean */
} dock_neighbour_t;

typedef struct {
    bool any;
    uint8_t sequence, result;
    uint16_t checksum;
} dock_last_command_t;

typedef struct {
    dock_settings_t settings;
    bool configured, flying;
    uint32_t time_ms;

    bool onboard;
    bool cruising; /* the passive vehicle shares the setpoint's sideways motion */
    bool drifting; /* the other vehicle is docking with it, so a smooth flight matters more than its place */
    dock_vec_t anchor; /* where the setpoints take the passive vehicle to be */
    dock_body_t body;
    dock_body_t docked_body;
    bool awaiting_contact;

    dock_vec_t imu_offset; /* what the accelerometer reads beyond gravity in a hover: its tilt and its bias */
    float lift_offset, lift_offset_time; /* the same upwards alone, which shows at rest and in any flight too */
    dock_vec_t drift, drift_speed; /* what the stock estimate has missed since its last pose */
    float imu_offset_time; /* for how long that has been averaged */
    float stock_variance;  /* of its x, at the last look */
    uint32_t variance_age_ms;
    uint32_t deck_age_ms;  /* since that last showed a measurement */
    dock_filter_t filter;
    dock_estimate_t estimate;
    dock_camera_t camera;
    dock_neighbour_t neighbour;
    dock_handover_t handover;
    dock_motion_t flown; /* what the controller was last given */
    bool flew_onboard, stood;
    float rising_speed; /* by the accelerometer alone, while it stands */
    dock_control_t control;
    dock_descent_t descent;

    dock_last_command_t last_command;
    dock_detection_t detection; /* the newest, as the camera gave it, for calibration on the ground */
    uint32_t detection_ms;
    bool detection_due, ack_due, ground_heard;
    uint8_t reported_flags;
    uint32_t estimate_sent_ms, status_sent_ms, detection_sent_ms;
} dock_t;

void dock_init(dock_t *dock);

/* Starts afresh on the uploaded settings. */
void dock_restart(dock_t *dock);

/* Every DOCK_TICK_MS, armed or not. The motors stay off until the settings are committed. */
void dock_step(dock_t *dock, const dock_input_t *input, dock_output_t *output);

/* Before each step: the stock estimator's variance of x. Only that shows whether a deck feeds it. */
void dock_note_variance(dock_t *dock, float variance);

void dock_receive(dock_t *dock, const uint8_t *packet, size_t length);
void dock_receive_camera(dock_t *dock, const uint8_t *bytes, size_t length);

/* Writes the next packet for the ground, of at most DOCK_PACKET_SIZE; returns its length, or 0. */
size_t dock_next_packet(dock_t *dock, uint8_t *packet);

#endif
