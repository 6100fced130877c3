/* Fits the controller to the vehicle that it turns out to be flying: its thrust, its balance, and gains it can bear. */
#ifndef DOCK_ADAPT_H
#define DOCK_ADAPT_H

#include "dock_control.h"

#define DOCK_SPIN_UP_TIME 0.15f /* s for the motors to spin up, in which the floor would be learned as a disturbance */
#define DOCK_LIFT_OFF_TIME 0.5f /* s of faster learning, since an offset weight shows all at once at lift-off */

/* Call it at the start of a tick, once the gyro has been filtered. */
void dock_adapt_step(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body,
                     const dock_motion_t *motion);

/* After a tick: takes what lasts of the vertical disturbance to be missing thrust. */
void dock_adapt_thrust(dock_control_t *control, const dock_airframe_t *airframe, const dock_body_t *body);

#endif
