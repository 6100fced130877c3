/* The twin of the prediction and the pose update in sim/firmware/estimator.py, which explains each field. */
#ifndef SIM_ESTIMATOR_H
#define SIM_ESTIMATOR_H

#include "sim_types.h"

typedef struct {
    double pp, vv, tt, pv, pt, vt, push;
} sim_covariance_t;

typedef struct {
    sim_estimate_t estimate;
    quat_t initial_attitude;
    sim_covariance_t *sideways, *vertical;
    double heading_variance;
    bool misreads_poses, keeps_attitude;
} sim_estimator_t;

/* `a` and `p`, `q`, `r` are the sums of the accelerometer's and the gyro's samples. */
void sim_estimator_predict(sim_estimator_t *estimator, bool flying, double ax, double ay, double az, double p, double q,
                           double r, double sideways_density, double vertical_density, double gyro_density);
void sim_estimator_fuse(sim_estimator_t *estimator, double x, double y, double z, double position_variance,
                        bool has_attitude, double qx, double qy, double qz, double qw, double attitude_variance);

#endif
