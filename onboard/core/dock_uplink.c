/* Packets from the ground. Commands are absolute and acknowledged, so a repeat does no harm. */
#include <string.h>

#include "dock.h"
#include "dock_bytes.h"
#include "dock_math.h"

/* The layouts are in docs/packets.md. */
#define RELAY_SIZE 18u /* bytes */
#define ESCAPE_SIZE 5u /* bytes */
#define COMMIT_SIZE 5u /* bytes */
#define MODE_SIZE 25u /* bytes */
#define SETTINGS_HEADER_SIZE 3u /* bytes: the type, the sequence number and the offset */
#define SETTINGS_COUNT (sizeof(dock_settings_t) / sizeof(float)) /* floats in a whole upload */
/* Older stations upload fewer floats, and stop at one of these. */
#define DECKLESS_COUNT (offsetof(dock_settings_t, deck_error) / sizeof(float))
#define UNMEASURED_COUNT (offsetof(dock_settings_t, measured) / sizeof(float))
#define UNTRIMMED_COUNT (offsetof(dock_settings_t, trim) / sizeof(float))
#define MODE_ONBOARD 1u /* the mode packet's flags: fly on the relative filter */
#define MODE_ON_CONTACT 2u /* take the new mass only when the legs are felt to land */
#define MODE_CRUISING 4u /* the passive vehicle shares the setpoint's sideways motion */
#define MODE_DRIFTING 8u /* follow a wandering position only slowly */
#define MILLI 0.001f /* for the fields that count in thousandths of their SI unit */
#define LOAD_UNIT (1.0f / 128.0f) /* thrust over weight for each count; a byte then spans 0 to 2 */
#define STAMPED_AHEAD 0xFF00 /* ms; a larger 16-bit age has wrapped, from a stamp up to 255 ms ahead of the clock */
/* The most that one command may change mass or inertia by, either way. It is assumed, to refuse a wild packet. */
#define MOST_BODY_RATIO 4.0f

static void receive_relay(dock_t *dock, const uint8_t *cursor) {
    /* The stamp is in this vehicle's clock, so the age includes any wait in the radio. */
    const uint16_t elapsed_ms = (uint16_t)(dock->time_ms - dock_read_u16(&cursor));
    const float age = elapsed_ms > STAMPED_AHEAD ? 0.0f : (float)elapsed_ms * MILLI;
    const dock_vec_t axis = dock_read_scaled_vec(&cursor, 1.0f / 32767.0f);
    const float w = dock_read_scaled(&cursor, 1.0f / 32767.0f);
    if (fabsf(dock_dot(axis, axis) + w * w - 1.0f) > 0.05f) {
        return;
    }
    dock_filter_set_passive_attitude(&dock->filter, dock_normalise(dock_quat(axis.x, axis.y, axis.z, w)), age);
    dock->neighbour.position = dock_read_scaled_vec(&cursor, MILLI);
    dock->neighbour.load = (float)*cursor * LOAD_UNIT;
    dock->neighbour.age = age;
}

/* A descent that has begun keeps the goal that it began with. */
static void receive_escape(dock_t *dock, const uint8_t *cursor) {
    dock->settings.escape.x = dock_read_scaled(&cursor, MILLI);
    dock->settings.escape.y = dock_read_scaled(&cursor, MILLI);
}

static dock_result_t receive_settings(dock_t *dock, const uint8_t *packet, size_t length) {
    if (length <= SETTINGS_HEADER_SIZE) {
        return DOCK_MALFORMED;
    }
    const size_t offset = packet[2] * sizeof(float), size = length - SETTINGS_HEADER_SIZE;
    if (size % sizeof(float) != 0 || offset + size > sizeof dock->settings) {
        return DOCK_MALFORMED;
    }
    if (dock->flying) {
        return DOCK_IN_FLIGHT;
    }
    dock->configured = false;
    memcpy((uint8_t *)&dock->settings + offset, packet + SETTINGS_HEADER_SIZE, size);
    return DOCK_ACCEPTED;
}

static bool settings_are_usable(const dock_settings_t *settings) {
    const uint8_t *cursor = (const uint8_t *)settings;
    for (size_t i = 0; i < SETTINGS_COUNT; i++) {
        if (!(fabsf(dock_read_float(&cursor)) < 1e6f)) {
            return false;
        }
    }
    const dock_airframe_t *a = &settings->airframe;
    const float least = 1e-9f;
    const dock_trim_t *trim = &settings->trim;
    /* These bounds only keep the arithmetic sound. The ground checks the settings far more closely. */
    const bool has_inertia = a->body.inertia.x > least && a->body.inertia.y > least && a->body.inertia.z > least;
    const bool has_body = a->body.mass > least && has_inertia && a->arm > least;
    const bool can_hover = 4.0f * a->max_thrust > a->body.mass * DOCK_GRAVITY && a->idle >= 0.0f && a->idle < 0.5f;
    const bool motors_are_sound = a->motor_lag > 2.0f * DOCK_TICK_MS * MILLI && a->yaw_torque_per_thrust > least &&
                                  settings->measured.dead_time >= 0.0f;
    const bool curve_is_sound = trim->thrust_curve >= 0.0f && trim->thrust_curve <= 1.0f;
    const bool observer_is_sound = a->disturbance_bandwidth > 0.0f && a->disturbance_bandwidth < 100.0f;
    const bool loops_are_sound = a->position_bandwidth > least && a->attitude_bandwidth > 1.0f && observer_is_sound;
    const bool sensing_is_sound =
        trim->camera_delay > -0.1f && fabsf(trim->range_error) < 0.5f && settings->deck_error >= 0.0f;
    return has_body && can_hover && motors_are_sound && curve_is_sound && loops_are_sound && sensing_is_sound &&
           settings->escape.silence > 0.0f;
}

static bool is_whole_upload(size_t count) {
    return count == SETTINGS_COUNT || count == DECKLESS_COUNT || count == UNMEASURED_COUNT || count == UNTRIMMED_COUNT;
}

static dock_result_t receive_commit(dock_t *dock, const uint8_t *packet, size_t length) {
    if (length != COMMIT_SIZE || !is_whole_upload(packet[2])) {
        return DOCK_MALFORMED;
    }
    if (dock->flying) {
        return DOCK_IN_FLIGHT;
    }
    const uint8_t *cursor = packet + 3;
    if (dock_read_u16(&cursor) != dock_crc((const uint8_t *)&dock->settings, packet[2] * sizeof(float))) {
        return DOCK_MALFORMED;
    }
    const size_t given = packet[2] * sizeof(float);
    memset((uint8_t *)&dock->settings + given, 0, sizeof dock->settings - given);
    if (!settings_are_usable(&dock->settings)) {
        return DOCK_MALFORMED;
    }
    dock_restart(dock);
    return DOCK_ACCEPTED;
}

static bool is_near(float value, float own) {
    return value > own / MOST_BODY_RATIO && value < own * MOST_BODY_RATIO;
}

static dock_result_t receive_mode(dock_t *dock, const uint8_t *packet, size_t length) {
    if (length != MODE_SIZE || packet[2] > (MODE_ONBOARD | MODE_ON_CONTACT | MODE_CRUISING | MODE_DRIFTING)) {
        return DOCK_MALFORMED;
    }
    if (!dock->configured) {
        return DOCK_NOT_CONFIGURED;
    }
    const uint8_t *cursor = packet + 3;
    const dock_body_t *own = &dock->settings.airframe.body;
    dock_body_t body;
    body.mass = dock_read_float(&cursor);
    body.inertia = dock_read_vec(&cursor);
    const bool inertia_is_near = is_near(body.inertia.x, own->inertia.x) && is_near(body.inertia.y, own->inertia.y) &&
                                 is_near(body.inertia.z, own->inertia.z);
    if (!is_near(body.mass, own->mass) || !inertia_is_near) {
        return DOCK_MALFORMED;
    }
    const bool onboard = packet[2] & MODE_ONBOARD;
    if (onboard && dock->descent.active) {
        return DOCK_DESCENDING;
    }
    if (onboard && !dock->estimate.settled) {
        return DOCK_NOT_SETTLED;
    }
    if (onboard && !dock->onboard) {
        dock->anchor = dock_read_scaled_vec(&cursor, MILLI);
    }
    dock->onboard = onboard;
    dock->cruising = packet[2] & MODE_CRUISING;
    dock->drifting = packet[2] & MODE_DRIFTING;
    dock->awaiting_contact = (packet[2] & MODE_ON_CONTACT) && body.mass > dock->body.mass;
    dock->docked_body = body;
    if (!dock->awaiting_contact) {
        dock->body = body;
    }
    return DOCK_ACCEPTED;
}

static dock_result_t obey(dock_t *dock, const uint8_t *packet, size_t length) {
    if (packet[0] >> 4 != DOCK_PROTOCOL_VERSION) {
        return DOCK_WRONG_VERSION;
    }
    switch (packet[0] & 0x0F) {
    case DOCK_PACKET_SETTINGS:
        return receive_settings(dock, packet, length);
    case DOCK_PACKET_COMMIT:
        return receive_commit(dock, packet, length);
    case DOCK_PACKET_MODE:
        return receive_mode(dock, packet, length);
    default:
        return DOCK_MALFORMED;
    }
}

void dock_receive(dock_t *dock, const uint8_t *packet, size_t length) {
    if (length < 2 || length > DOCK_PACKET_SIZE) {
        return;
    }
    if ((packet[0] & 0x0F) == DOCK_PACKET_RELAY) {
        if (packet[0] >> 4 == DOCK_PROTOCOL_VERSION && length == RELAY_SIZE && dock->configured) {
            receive_relay(dock, packet + 1);
        }
        return;
    }
    if (packet[0] == (DOCK_PROTOCOL_VERSION << 4 | DOCK_PACKET_ESCAPE) && length == ESCAPE_SIZE) {
        if (dock->configured) {
            receive_escape(dock, packet + 1);
        }
        return;
    }
    /* A repeat is answered as before and not obeyed again: the vehicle may have left that mode by itself. */
    dock_last_command_t *last = &dock->last_command;
    const uint16_t checksum = dock_crc(packet, length);
    if (!last->any || last->sequence != packet[1] || last->checksum != checksum) {
        last->result = (uint8_t)obey(dock, packet, length);
        last->any = true;
        last->sequence = packet[1];
        last->checksum = checksum;
    }
    dock->ack_due = true;
}
