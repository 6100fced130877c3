"""This computer: its files, processes and scheduler. It needs only the standard library."""
