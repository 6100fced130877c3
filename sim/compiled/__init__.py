"""The simulator's busiest steps, in C. None of it is flashed.

Each class here is a subclass of its readable Python twin, and replaces only the twin's arithmetic.
Change the two together: tests/sim/test_compiled.py flies both, and compares them.
"""
