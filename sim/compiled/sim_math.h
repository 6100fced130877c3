/* The twin of estimation/rotations.py. Each sum is in the same order, so that it rounds the same way. */
#ifndef SIM_MATH_H
#define SIM_MATH_H

#include <math.h>

#include "sim_types.h"

#define PI 3.14159265358979323846
#define GRAVITY 9.81 /* m/s², as in config/vehicles.py */
#define STEP 0.002   /* s, as in sim/body.py */
#define ZERO ((vec_t){0.0, 0.0, 0.0})

/* These two treat NaN as Python's max and min do, which fmax and fmin do not. */
static inline double larger(double a, double b) { return b > a ? b : a; }
static inline double smaller(double a, double b) { return b < a ? b : a; }

/* It carries the rounding errors along, as Python's math.hypot does, and so gives the same last bit. */
static inline double length_of(const double *parts, int count) {
    double sum = 0.0, error = 0.0;
    for (int i = 0; i < count; i++) {
        double square = parts[i] * parts[i], total = sum + square, added = total - sum;
        error += fma(parts[i], parts[i], -square) + ((sum - (total - added)) + (square - added));
        sum = total;
    }
    double root = sqrt(sum);
    return root > 0.0 && isfinite(root) ? root + (fma(-root, root, sum) + error) / (2.0 * root) : root;
}

static inline double length(vec_t a) { return length_of((double[]){a.x, a.y, a.z}, 3); }
static inline vec_t add(vec_t a, vec_t b) { return (vec_t){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline vec_t sub(vec_t a, vec_t b) { return (vec_t){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline vec_t scale(vec_t a, double factor) { return (vec_t){a.x * factor, a.y * factor, a.z * factor}; }
static inline vec_t add_scaled(vec_t a, vec_t b, double factor) { return add(a, scale(b, factor)); }
static inline quat_t inverse(quat_t q) { return (quat_t){-q.x, -q.y, -q.z, q.w}; }

static inline vec_t cross(vec_t a, vec_t b) {
    return (vec_t){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline quat_t multiply(quat_t a, quat_t b) {
    return (quat_t){
        a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
        a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
        a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
        a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
    };
}

static inline quat_t normalise(quat_t q) {
    double size = length_of((double[]){q.x, q.y, q.z, q.w}, 4);
    return (quat_t){q.x / size, q.y / size, q.z / size, q.w / size};
}

static inline vec_t rotate(quat_t q, vec_t v) {
    vec_t t = {2.0 * (q.y * v.z - q.z * v.y), 2.0 * (q.z * v.x - q.x * v.z), 2.0 * (q.x * v.y - q.y * v.x)};
    return (vec_t){
        v.x + q.w * t.x + q.y * t.z - q.z * t.y,
        v.y + q.w * t.y + q.z * t.x - q.x * t.z,
        v.z + q.w * t.z + q.x * t.y - q.y * t.x,
    };
}

static inline quat_t from_rotation_vector(vec_t v) {
    double angle = length(v), factor = angle > 1e-9 ? sin(angle / 2) / angle : 0.5;
    return (quat_t){v.x * factor, v.y * factor, v.z * factor, cos(angle / 2)};
}

static inline quat_t from_yaw(double yaw) { return (quat_t){0.0, 0.0, sin(yaw / 2), cos(yaw / 2)}; }
static inline double within_one(double value) { return larger(-1.0, smaller(1.0, value)); }
static inline double roll_of(quat_t q) { return atan2(2 * (q.w * q.x + q.y * q.z), 1 - 2 * (q.x * q.x + q.y * q.y)); }
static inline double pitch_of(quat_t q) { return asin(within_one(2 * (q.w * q.y - q.z * q.x))); }
static inline double yaw_of(quat_t q) { return atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z)); }
static inline double tilt_of(quat_t q) { return acos(within_one(1 - 2 * (q.x * q.x + q.y * q.y))); }

#endif
