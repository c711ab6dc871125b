"""Numba loops over arrays, private to rtenhance.

A *picture* is a full-size frame in its own integer planes. A *map* is a small float32 array with
one cell for each `factor × factor` block of the picture, on a scale where black is 0 and white 1.
"""
