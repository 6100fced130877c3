"""The camera's side of the vehicle."""
