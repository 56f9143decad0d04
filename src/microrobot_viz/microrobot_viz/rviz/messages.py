"""Shapes as the messages that rviz2 takes."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from microrobot_core import geometry
from microrobot_core.rig import MM
from microrobot_core.values.names import BOARD_FRAME
from microrobot_viz.rviz.markers import LAYERS, Kind, Shape

# Seen from above, rviz2's depth buffer cannot tell such thin layers apart. But it draws whatever
# is not quite opaque last, and the farthest first. For that it takes the height of a line or a
# list from its points, and that of any other marker from its pose.
_LAYER_HEIGHT = 0.1 * MM
_NOT_QUITE_OPAQUE = 0.99
_BY_POINTS = (Kind.LINE_STRIP, Kind.LINE_LIST, Kind.CUBE_LIST, Kind.SPHERE_LIST)


class MarkerMaker:
    """Each array is the whole scene, and deletes what the one before had beyond it."""

    def __init__(self) -> None:
        self._made: dict[tuple[str, int], tuple[Shape, Marker]] = {}

    def make(self, shapes: Iterable[Shape]) -> MarkerArray:
        before, self._made = self._made, {}
        numbers: Counter[str] = Counter()
        for shape in shapes:
            key = shape.layer, numbers[shape.layer]
            numbers[shape.layer] += 1
            old = before.pop(key, None)
            self._made[key] = old if old and old[0] == shape else (shape, _marker(shape, key[1]))
        gone = [Marker(ns=layer, id=number, action=Marker.DELETE) for layer, number in before]
        return MarkerArray(markers=[*(marker for _, marker in self._made.values()), *gone])


def path_message(points: Iterable[geometry.Point]) -> Path:
    path = Path()
    path.header.frame_id = BOARD_FRAME
    height = LAYERS.index("plans") * _LAYER_HEIGHT
    path.poses = [PoseStamped(header=path.header) for _ in points]
    for entry, point in zip(path.poses, points, strict=True):
        entry.pose.position = _point(*point, height)
    return path


@lru_cache(maxsize=16384)
def _point(x: float, y: float, z: float) -> Point:
    return Point(x=float(x), y=float(y), z=z)


@lru_cache(maxsize=256)
def _colour(red: float, green: float, blue: float, alpha: float) -> ColorRGBA:
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


def _marker(shape: Shape, number: int) -> Marker:
    """Its stamp stays zero, which to rviz2 means the latest, on any clock."""
    marker = Marker(ns=shape.layer, id=number, type=int(shape.kind), text=shape.text)
    marker.header.frame_id = BOARD_FRAME
    height = LAYERS.index(shape.layer) * _LAYER_HEIGHT
    inner = height if shape.kind in _BY_POINTS else 0.0
    marker.pose.position = _point(*shape.at, height - inner)
    marker.scale.x, marker.scale.y, marker.scale.z = map(float, shape.size)
    alpha = min(shape.alpha, _NOT_QUITE_OPAQUE) if height else 1.0
    marker.color = _colour(*shape.colour, alpha)
    marker.points = [_point(x, y, inner) for x, y in shape.points]
    # rviz2 multiplies the two alphas, but blends only if a corner's is under 1.
    marker.colors = [_colour(*colour, _NOT_QUITE_OPAQUE) for colour in shape.colours]
    return marker
