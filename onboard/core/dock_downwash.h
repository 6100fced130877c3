#ifndef DOCK_DOWNWASH_H
#define DOCK_DOWNWASH_H

#include "dock_settings.h"

/* Downward force on a vehicle at `relative` (itself minus the other) while the other hovers. */
float dock_downwash_force(const dock_downwash_t *map, dock_vec_t relative);

#endif
