/* What the ground uploads before flight. Floats only: it travels as an array, in this order. */
#ifndef DOCK_SETTINGS_H
#define DOCK_SETTINGS_H

#include "dock_filter.h"
#include "dock_types.h"

#define DOCK_MAP_RADII 8 /* the most columns in a downwash map; the upload's layout fixes it */
#define DOCK_MAP_GAPS 4 /* the most rows, likewise */

typedef struct {
    float mass;
    dock_vec_t inertia;
} dock_body_t;

typedef struct {
    dock_body_t body;
    float arm;
    float max_thrust; /* of one motor */
    float idle;       /* the least normalised force that the firmware gives an armed motor */
    float motor_lag;
    float yaw_torque_per_thrust;
    float position_bandwidth;
    float attitude_bandwidth;
    float disturbance_bandwidth;
} dock_airframe_t;

typedef struct {
    float silence; /* of setpoints or poses, after which the vehicle lands by itself */
    float x, y;    /* where to land, clear of the other vehicle */
    float floor;
    float is_upper;
} dock_escape_t;

/* A shorter table repeats its last column and row. */
typedef struct {
    float docked_spacing;
    float radii[DOCK_MAP_RADII];
    float gaps[DOCK_MAP_GAPS];
    float force[DOCK_MAP_GAPS][DOCK_MAP_RADII];
} dock_downwash_t;

/* From calibration. An upload may end before these, and they are then zero. */
typedef struct {
    float camera_delay; /* added to each detection's age */
    float range_error;  /* the share by which the camera's distances are too long */
    float thrust_curve; /* the share of a motor's thrust that goes with the square of its command */
} dock_trim_t;

/* From tuning. An upload may end before these too. */
typedef struct {
    float dead_time;          /* from a command until a motor starts to answer */
    float weight_x, weight_y; /* the centre of mass off the thrust axis */
} dock_measured_t;

typedef struct {
    dock_airframe_t airframe;
    dock_escape_t escape;
    dock_downwash_t downwash;
    dock_filter_settings_t filter;
    dock_trim_t trim;
    dock_measured_t measured;
    float deck_error; /* m, of a Lighthouse or Loco deck that it flies on; zero on mocap. An upload may end before it */
} dock_settings_t;

#endif
