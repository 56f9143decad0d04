import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.geometry import Box, segment_distance


def test_numbering():
    board = Board(8, 8)
    positions = [board.position(number) for number in (1, 9, 64, 65, 74, 145)]
    assert positions == [(0.5, 0.5), (0.5, 1.5), (7.5, 7.5), (0, 0), (0, 1), (8, 8)]
    with pytest.raises(InputError, match="c146 is not on the 8x8 board"):
        board.position(146)


@given(st.integers(1, 6), st.integers(1, 6))
def test_moves_are_exactly_the_half_diagonals(columns, rows):
    board = Board(columns, rows)
    for a in board.waypoints:
        assert board.waypoint_at(board.position(a)) == a
        distances = {b: math.dist(board.position(a), board.position(b)) for b in board.waypoints}
        assert set(board.neighbours(a)) == {b for b, d in distances.items() if 0 < d < 0.8}


def test_the_border_is_the_outer_corners():
    board = Board(3, 2)
    inner = [board.position(w) for w in board.waypoints[board.coils :] if not board.on_border(w)]
    assert inner == [(1, 1), (2, 1)]
    assert not any(map(board.on_border, board.waypoints[: board.coils]))


points = st.tuples(st.integers(-3, 3), st.integers(-3, 3))


@given(st.tuples(points, points), st.tuples(points, points))
def test_segment_distance_agrees_with_sampling(a, b):
    sampled = np.linalg.norm(np.linspace(*a, 200)[:, None] - np.linspace(*b, 200), axis=-1).min()
    assert sampled - 0.05 <= segment_distance(a, b) <= sampled + 1e-9


def test_box_distance():
    box = Box(1, 1, 3, 2)
    assert box.distance(((2, 1.5), (2, 1.5))) == 0
    assert box.distance(((2, 0), (2, 5))) == 0
    assert box.distance(((0, 1), (1, 0))) == pytest.approx(math.sqrt(0.5))
