"""The engine's inner loops, compiled by Numba. They know arrays and nothing of formulas."""
