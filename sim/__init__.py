"""A simulated lab that speaks CRTP and NatNet."""
