/* Getting clear of the other vehicle and down to the floor with no help from the ground. */
#ifndef DOCK_DESCENT_H
#define DOCK_DESCENT_H

#include "dock_control.h"

typedef struct {
    bool active, landed;
    float time;         /* since it began */
    float deadline;     /* by which its motors stop, wherever it is */
    float supported;    /* for how long something has been carrying the weight */
    float goal_x, goal_y;
    dock_reference_t reference;
} dock_descent_t;

void dock_descent_begin(dock_descent_t *descent, const dock_escape_t *escape, const dock_motion_t *motion,
                        float yaw);

/* One tick. It feels for the floor in what the controller's motors do not explain. */
void dock_descent_step(dock_descent_t *descent, const dock_escape_t *escape, const dock_control_t *control);

#endif
