#include "dock_filter_replay.h"

#include <math.h>

void dock_filter_replay(dock_filter_t *filter, const dock_sample_t *samples, size_t count, dock_estimate_t *estimates) {
    for (size_t i = 0; i < count; i++) {
        const dock_sample_t *sample = &samples[i];
        dock_filter_predict(filter, sample->accelerometer, sample->gyro, sample->dt);
        dock_filter_set_passive_attitude(filter, sample->passive_attitude, 0.0f);
        if (!isnan(sample->marker_age)) {
            dock_filter_detect(filter, sample->marker_position, sample->marker_attitude, sample->marker_age);
        }
        dock_filter_estimate(filter, &estimates[i]);
    }
}
