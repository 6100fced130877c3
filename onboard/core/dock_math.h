/* Vectors and rotations in float32. Quaternions are x, y, z, w (Hamilton, body to world). */
#ifndef DOCK_MATH_H
#define DOCK_MATH_H

#include <math.h>

#include "dock_types.h"

#define DOCK_GRAVITY 9.81f /* m/s^2 */
#define DOCK_PI 3.14159265f /* to the precision of a float */

/* The firmware builds with -Os, which calls the vector helpers and gives each result its own place on the stack. */
#ifdef __GNUC__
#define DOCK_SMALL_STACK __attribute__((flatten, noinline))
#else
#define DOCK_SMALL_STACK
#endif

static inline float dock_clamp(float value, float low, float high) {
    return value < low ? low : (value > high ? high : value);
}

static inline dock_vec_t dock_vec(float x, float y, float z) {
    const dock_vec_t v = {x, y, z};
    return v;
}

static inline dock_vec_t dock_add(dock_vec_t a, dock_vec_t b) {
    return dock_vec(a.x + b.x, a.y + b.y, a.z + b.z);
}

static inline dock_vec_t dock_sub(dock_vec_t a, dock_vec_t b) {
    return dock_vec(a.x - b.x, a.y - b.y, a.z - b.z);
}

static inline dock_vec_t dock_scale(dock_vec_t a, float factor) {
    return dock_vec(a.x * factor, a.y * factor, a.z * factor);
}

static inline dock_vec_t dock_add_scaled(dock_vec_t a, dock_vec_t b, float factor) {
    return dock_add(a, dock_scale(b, factor));
}

static inline float dock_dot(dock_vec_t a, dock_vec_t b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static inline dock_vec_t dock_cross(dock_vec_t a, dock_vec_t b) {
    return dock_vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

static inline float dock_length(dock_vec_t a) { return sqrtf(dock_dot(a, a)); }

static inline dock_quat_t dock_quat(float x, float y, float z, float w) {
    const dock_quat_t q = {x, y, z, w};
    return q;
}

static inline dock_quat_t dock_multiply(dock_quat_t a, dock_quat_t b) {
    return dock_quat(a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
                     a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
                     a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
                     a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z);
}

static inline dock_quat_t dock_inverse(dock_quat_t q) { return dock_quat(-q.x, -q.y, -q.z, q.w); }

static inline dock_quat_t dock_normalise(dock_quat_t q) {
    const float factor = 1.0f / sqrtf(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w);
    return dock_quat(q.x * factor, q.y * factor, q.z * factor, q.w * factor);
}

static inline dock_vec_t dock_rotate(dock_quat_t q, dock_vec_t v) {
    const dock_vec_t axis = dock_vec(q.x, q.y, q.z);
    const dock_vec_t twice = dock_scale(dock_cross(axis, v), 2.0f);
    return dock_add(dock_add_scaled(v, twice, q.w), dock_cross(axis, twice));
}

static inline dock_quat_t dock_exp(dock_vec_t rotation) {
    const float angle = dock_length(rotation);
    const float factor = angle > 1e-6f ? sinf(0.5f * angle) / angle : 0.5f;
    return dock_quat(rotation.x * factor, rotation.y * factor, rotation.z * factor, cosf(0.5f * angle));
}

/* The shortest rotation vector, so q and -q give the same. */
static inline dock_vec_t dock_log(dock_quat_t q) {
    const dock_vec_t axis = dock_vec(q.x, q.y, q.z);
    const float sine = dock_length(axis);
    const float factor = sine > 1e-6f ? 2.0f * atan2f(sine, fabsf(q.w)) / sine : 2.0f;
    return dock_scale(axis, q.w < 0.0f ? -factor : factor);
}

#endif
