"""The loops over pixels, compiled by Numba. Importing one takes a second.

Start at `rim.fit_rim`, which fits one disc, and at `votes`, which finds where discs may be.
"""
