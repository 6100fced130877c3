/* Packets for the ground: acknowledgments, the estimate at 100 Hz, the status at 10 Hz and the detections. */
#include "dock.h"
#include "dock_bytes.h"
#include "dock_math.h"

#define ESTIMATE_PERIOD_MS 10u /* 100 Hz, so that the drop gate decides on fresh data */
#define STATUS_PERIOD_MS 100u /* 10 Hz is enough, since a change of its flags is sent at once */
#define POSITION_UNIT 1e-4f /* m for each count; 16 bits then span 3.2 m either way */
#define MILLI 0.001f /* for the fields that count in thousandths of their SI unit */
#define ROTATION_UNIT 1e-4f /* rad for each count; 16 bits then span half a turn either way */
#define QUATERNION_UNIT (1.0f / 32767.0f) /* so that 16 bits span -1 to 1 */
#define DETECTION_PERIOD_MS 25u /* at most 40 a second, which is more than the paper's 30 Hz camera gives */
#define TILT_UNIT 0.004f /* for each count of the thrust direction; a byte then spans 30 degrees either way */
#define MARKER_AGE_UNIT 0.01f /* s for each count; a byte then spans 2.55 s */
#define STOP_REPORTING_AFTER 2.0f /* s without the marker, after which no estimate is sent; inside that span */
#define MOST_SIGMA 0.5f /* m or m/s, the largest sigma that a byte can carry */

static uint8_t flags(const dock_t *dock) {
    const bool carrying = dock->body.mass > dock->settings.airframe.body.mass;
    return (uint8_t)(dock->configured | dock->onboard << 1 | dock->estimate.started << 2 |
                     dock->estimate.settled << 3 | dock->estimate.passive_stale << 4 | carrying << 5 |
                     dock->descent.active << 6 | dock->descent.landed << 7);
}

static uint8_t *begin(uint8_t *packet, dock_packet_t type) {
    packet[0] = (uint8_t)(DOCK_PROTOCOL_VERSION << 4 | type);
    return packet + 1;
}

/* Encodes a sigma by its square root, which gives one byte fine steps where the value is small. */
static uint8_t sigma_byte(float sigma) {
    return (uint8_t)dock_quantise(255.0f * sqrtf(sigma / MOST_SIGMA), 0, 255);
}

static uint8_t *write_ack(const dock_t *dock, uint8_t *packet) {
    uint8_t *cursor = begin(packet, DOCK_PACKET_ACK);
    *cursor++ = dock->last_command.sequence;
    *cursor++ = dock->last_command.result;
    return cursor;
}

static uint8_t *write_estimate(const dock_t *dock, uint8_t *packet) {
    const dock_estimate_t *estimate = &dock->estimate;
    uint8_t *cursor = begin(packet, DOCK_PACKET_ESTIMATE);
    dock_write_u16(&cursor, dock->time_ms);
    dock_write_scaled_vec(&cursor, estimate->position, POSITION_UNIT);
    dock_write_scaled_vec(&cursor, estimate->velocity, MILLI);
    dock_write_scaled_vec(&cursor, dock_log(estimate->attitude), ROTATION_UNIT);
    *cursor++ = sigma_byte(estimate->position_sigma.x);
    *cursor++ = sigma_byte(estimate->position_sigma.y);
    *cursor++ = sigma_byte(estimate->position_sigma.z);
    *cursor++ = sigma_byte(fmaxf(estimate->velocity_sigma.x, estimate->velocity_sigma.y));
    *cursor++ = (uint8_t)dock_quantise(estimate->marker_age / MARKER_AGE_UNIT, 0, 255);
    *cursor++ = (uint8_t)dock_quantise(dock->control.thrust_direction.x / TILT_UNIT, -127, 127);
    *cursor++ = (uint8_t)dock_quantise(dock->control.thrust_direction.y / TILT_UNIT, -127, 127);
    return cursor;
}

static uint8_t *write_status(const dock_t *dock, uint8_t *packet) {
    uint8_t *cursor = begin(packet, DOCK_PACKET_STATUS);
    dock_write_u16(&cursor, dock->time_ms);
    *cursor++ = flags(dock);
    dock_write_u16(&cursor, dock->estimate.accepted);
    dock_write_u16(&cursor, dock->estimate.rejected);
    dock_write_u16(&cursor, dock->camera.damaged);
    dock_write_u16(&cursor, (uint32_t)dock_quantise(dock->body.mass / MILLI, 0, 0xFFFF));
    dock_vec_t unexplained = dock->control.disturbance;
    unexplained.z -= dock->control.missing_thrust / dock->body.mass;
    dock_write_scaled_vec(&cursor, unexplained, MILLI);
    return cursor;
}

static uint8_t *write_detection(const dock_t *dock, uint8_t *packet) {
    const dock_detection_t *detection = &dock->detection;
    const dock_quat_t attitude = detection->attitude;
    uint8_t *cursor = begin(packet, DOCK_PACKET_DETECTION);
    dock_write_u16(&cursor, dock->detection_ms);
    dock_write_u16(&cursor, (uint32_t)dock_quantise(detection->age / MILLI, 0, 0xFFFF));
    dock_write_scaled_vec(&cursor, detection->position, POSITION_UNIT);
    dock_write_scaled_vec(&cursor, dock_vec(attitude.x, attitude.y, attitude.z), QUATERNION_UNIT);
    dock_write_u16(&cursor, (uint32_t)dock_quantise(attitude.w / QUATERNION_UNIT, -32767, 32767));
    return cursor;
}

size_t dock_next_packet(dock_t *dock, uint8_t *packet) {
    /* With nobody listening, telemetry would only fill the queue that the next connection must drain. */
    const bool reporting = dock->configured && dock->ground_heard;
    uint8_t *end = packet;
    if (reporting &&
        (flags(dock) != dock->reported_flags || dock->time_ms - dock->status_sent_ms >= STATUS_PERIOD_MS)) {
        /* Ahead of the acknowledgment, so that the ground never holds an ack with the mode from before it. */
        dock->reported_flags = flags(dock);
        dock->status_sent_ms = dock->time_ms;
        end = write_status(dock, packet);
    } else if (dock->ack_due) {
        dock->ack_due = false;
        end = write_ack(dock, packet);
    } else if (reporting && dock->estimate.marker_age < STOP_REPORTING_AFTER &&
               dock->time_ms - dock->estimate_sent_ms >= ESTIMATE_PERIOD_MS) {
        dock->estimate_sent_ms = dock->time_ms;
        end = write_estimate(dock, packet);
    } else if (reporting && dock->detection_due && dock->time_ms - dock->detection_sent_ms >= DETECTION_PERIOD_MS) {
        dock->detection_due = false;
        dock->detection_sent_ms = dock->time_ms;
        end = write_detection(dock, packet);
    }
    return (size_t)(end - packet);
}
