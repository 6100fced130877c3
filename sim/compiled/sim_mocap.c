#include "sim_mocap.h"

#include "sim_math.h"

void sim_mocap_measure(sim_measurement_t *measurement, const sim_body_t *body) {
    vec_t origin = add(body->position, rotate(body->attitude, measurement->origin));
    vec_t noise = measurement->attitude_noise;
    quat_t turned = multiply(body->attitude, measurement->turn);
    measurement->position = add(origin, measurement->position_noise);
    measurement->attitude = multiply(turned, (quat_t){noise.x, noise.y, noise.z, 1.0});
}
