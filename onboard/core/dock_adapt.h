/* Fits the controller to the vehicle that it turns out to be flying: its thrust, its balance, and gains it can bear. */
#ifndef DOCK_ADAPT_H
#define DOCK_ADAPT_H

#include "dock_control.h"

/* While the motors spin up, s, what the vehicle stands on would be learned as a disturbance. */
#define DOCK_SPIN_UP_TIME 0.15f
/* An offset weight shows all at once as the legs leave the floor, so for this long, s, it is learned faster. */
#define DOCK_LIFT_OFF_TIME 0.5f

/* At the start of a tick, once the gyro is filtered. */
void dock_adapt_step(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                     const dock_motion_t *motion);

/* After a tick: takes what lasts of the vertical disturbance to be missing thrust. */
void dock_adapt_thrust(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body);

#endif
