"""A stand-in for the stock Crazyflie firmware, as strict as the real one."""
