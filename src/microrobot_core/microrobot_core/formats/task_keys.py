"""The task file's keys. What depends on the board is checked once the board is known."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from microrobot_core.parsing.document import FormatVersion, Section, is_nothing
from microrobot_core.rig import BoardSize


def _or_empty(empty: Callable[[], object]) -> BeforeValidator:
    return BeforeValidator(lambda value: empty() if is_nothing(value) else value)


def _listed(value: object) -> object:
    if isinstance(value, list):
        return value
    return [] if is_nothing(value) or value == {} else [value]


_Named = Annotated[dict[str, Any], _or_empty(dict)]
_Listed = Annotated[list[Any], BeforeValidator(_listed)]
# "none" might be taken for no separation at all, so only YAML's own words leave a key unset.
_UNSET = BeforeValidator(lambda value: None if is_nothing(value, "null") else value)


class PartEntry(Section):
    at: Any = Field(description="Where the hexagon's centre begins")
    size: str = Field(description="Across the flats, with its unit")


class DeliveryEntry(Section):
    part: str
    to: Any = Field(description="Where the part's centre must end")
    robot: Annotated[str | None, _UNSET] = Field(None, description="By default, any robot")


class SoftEntry(Section):
    @model_validator(mode="before")
    @classmethod
    def _has_keys(cls, value: object) -> object:
        """A bare formula lacks only its penalty, and is told so."""
        return {"task": value} if isinstance(value, str) else value

    task: _Listed = Field([], description="An LTL formula, or a list that must all hold")
    penalty: Any = Field(None, description="What it costs to break the task")


class TaskFile(Section):
    """What a team of microrobots must do."""

    format: FormatVersion = 1
    board: Annotated[BoardSize | None, _UNSET] = Field(None, description="By default, the rig's")
    robots: _Named = Field({}, description="Each robot's name and start")
    groups: _Named = Field({}, description="Names for lists of robots")
    places: _Named = Field(
        {}, description="Names for a waypoint, a list of them, a box or a polygon"
    )
    obstacles: _Listed = Field(
        [], description="Waypoints that are never used, and solid boxes and polygons"
    )
    separation: Annotated[str | None, _UNSET] = Field(
        None, description="Robots stay more than this apart. By default, the influence radius."
    )
    separation_check: Literal["swept", "waypoints"] = Field(
        "swept", description="Over the whole of each move, or only at its end"
    )
    border_waypoints: bool = Field(False, description="Allow the corners on the board's border")
    task: _Listed = Field([], description="An LTL formula, or a list that must all hold")
    soft: Annotated[list[SoftEntry], BeforeValidator(_listed)] = Field(
        [], description="Tasks that may be broken, each at its price"
    )
    costs: _Named = Field(
        {}, description="What a move that ends in a place or on a waypoint costs, instead of 1"
    )
    objective: Literal["cost", "time", "lap"] = Field(
        "cost", description="Plan for the least cost, the fewest steps, or the cheapest lap"
    )
    parts: Annotated[dict[str, PartEntry], _or_empty(dict)] = Field(
        {}, description="Hexagons to be pushed, by name"
    )
    deliveries: Annotated[list[DeliveryEntry], _or_empty(list)] = Field(
        [], description="Where to push the parts, in order"
    )
