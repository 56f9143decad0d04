"""Pairing robots with discs."""

import itertools

import numpy as np
from numpy.typing import NDArray

from microrobot_core.values.state import Floats

_UNPAIRED = 100.0  # dearer than any pair that is allowed
_FEW = 6


def match(distances: Floats, reach: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of the pairs within reach that have the least sum of squares."""
    rows = np.flatnonzero((distances < reach).any(axis=1))
    columns = distances[rows].argmin(axis=1) if len(rows) else rows
    if len(set(columns.tolist())) == len(rows):  # each can have its nearest
        return rows, columns
    rows, columns = _cheapest(np.minimum(distances, reach) ** 2)
    near = distances[rows, columns] < reach
    return rows[near], columns[near]


def sure_pairs(costs: Floats, margin: float) -> list[tuple[int, int]]:
    """The pairs of the cheapest matching that no matching within `margin` of it does without.

    An infinite cost forbids a pair.
    """
    costs = np.minimum(costs, _UNPAIRED)
    for table, flipped in (costs, False), (costs.T, True):
        rows = np.flatnonzero((table < _UNPAIRED).any(axis=1))
        if not len(rows):
            return []
        columns = table[rows].argmin(axis=1)
        ordered = np.sort(np.column_stack([table[rows], np.full(len(rows), _UNPAIRED)]))
        if len(set(columns)) == len(rows) and (ordered[:, 1] - ordered[:, 0] >= margin).all():
            pairs = (columns, rows) if flipped else (rows, columns)  # each has a clear favourite
            return list(zip(pairs[0].tolist(), pairs[1].tolist(), strict=True))
    rows, columns = _cheapest(costs)
    least, sure = costs[rows, columns].sum(), []
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        without = costs.copy()
        without[row, column] = _UNPAIRED
        if without[_cheapest(without)].sum() >= least + margin:
            sure.append((row, column))
    return sure


def _cheapest(costs: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    if max(costs.shape) <= _FEW:  # trying them all spares SciPy's import
        tall = len(costs) > costs.shape[1]
        wide = costs.T if tall else costs
        rows = np.arange(len(wide))
        choices = np.array(list(itertools.permutations(range(wide.shape[1]), len(wide))))
        columns = choices[wide[rows, choices].sum(axis=1).argmin()]
        return (np.sort(columns), columns.argsort()) if tall else (rows, columns)
    from scipy.optimize import linear_sum_assignment  # half a second and 30 MB

    return linear_sum_assignment(costs)
