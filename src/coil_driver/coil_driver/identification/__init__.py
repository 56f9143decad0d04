"""Measuring a bench with one robot, by the serial line and the camera alone. Start at `survey`.

Lengths are in pitches, a point is a complex number, and forces are in newtons.
"""
