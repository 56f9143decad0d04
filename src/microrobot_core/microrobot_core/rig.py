"""The rig file. Its keys carry their units, and the attributes here are in SI."""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from microrobot_core import rig_auto
from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.files import CONFIG, read_text
from microrobot_core.geometry import Point, convex_hull, sides, signed_distance
from microrobot_core.limits import MAX_FILE_BYTES
from microrobot_core.parsing.document import Document, FormatVersion, Section, optional
from microrobot_core.wiring import BRIDGE_AMPS, CHANNELS, MAX_COILS, Layout, Wiring

MM = 1e-3
GRAVITY = rig_auto.GRAVITY

BoardSize = Annotated[Board, PlainValidator(Board.parse), PlainSerializer(str)]
_FROM_MM = AfterValidator(lambda value: value * MM)
_TO_MM = PlainSerializer(lambda value: round(value / MM, 9))
_Millimetres = Annotated[float, Field(ge=0, le=1000), _FROM_MM, _TO_MM]
_Size = Annotated[float, Field(ge=0.001, le=1000), _FROM_MM, _TO_MM]
_Micronewtons = Annotated[
    float,
    Field(ge=0),
    AfterValidator(lambda value: value * 1e-6),
    PlainSerializer(lambda value: round(value * 1e6, 9)),
]
_Positive = Annotated[float, Field(gt=0)]
_Offset = Annotated[float, Field(ge=-100, le=100), _FROM_MM, _TO_MM]
_Outline = Annotated[list[tuple[_Offset, _Offset]], Field(min_length=3, max_length=64)]


class Coil(Section):
    pitch: _Size = Field(alias="pitch_mm")
    turns: int = Field(ge=1, le=100)
    trace_width: _Size = Field(alias="trace_width_mm")
    trace_spacing: _Size = Field(alias="trace_spacing_mm")
    trace_thickness: _Size = Field(alias="trace_thickness_mm")
    max_current: float = Field(alias="max_current_a", gt=0, le=1)

    @property
    def half_sides(self) -> list[float]:
        """From the coil's centre to the middle of each turn's trace, outermost first."""
        step = self.trace_width + self.trace_spacing
        return [(self.pitch - step) / 2 - turn * step for turn in range(self.turns)]

    @model_validator(mode="after")
    def _turns_fit(self) -> Self:
        if self.half_sides[-1] <= self.trace_width / 2:
            raise ValueError(f"{self.turns} turns of this trace do not fit in one pitch")
        return self


class Robot(Section):
    diameter: _Size = Field(alias="diameter_mm")
    thickness: _Size = Field(alias="thickness_mm")
    polarisation: float = Field(alias="polarisation_t", gt=0, le=2)
    density: _Positive = Field(alias="density_kg_m3")
    gap: _Size = Field(alias="gap_mm")
    influence_radius: _Size = Field(alias="influence_radius_mm")

    @property
    def mass(self) -> float:
        return self.density * math.pi * self.diameter**2 / 4 * self.thickness

    @property
    def weight(self) -> float:
        return self.mass * GRAVITY


class Pusher(Section):
    """What of a robot touches parts: its own rim, a round collar, or a convex outline.

    The outline goes anticlockwise about the magnet's centre. Its heading is never known.
    """

    outline: Annotated[_Outline | None, optional("round")] = Field(default=None, alias="outline_mm")
    diameter: Annotated[_Size | None, optional("auto")] = Field(default=None, alias="diameter_mm")

    @field_validator("outline")
    @classmethod
    def _is_convex(cls, outline: list[Point] | None) -> list[Point] | None:
        if outline is None:
            return None
        if len(hull := convex_hull(outline)) < len(outline):
            raise ValueError("expected the corners of a convex outline, each given once")
        return hull

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.outline and self.diameter:
            raise ValueError("diameter_mm is for a round pusher, so leave it out with an outline")
        return self


class Assembly(Section):
    """`aim` is as measured. No run completes with a part beyond `tolerance` of its target."""

    aim: _Size = Field(default=0.4 * MM, alias="aim_mm")
    tolerance: _Size = Field(default=1.0 * MM, alias="tolerance_mm")
    stroke: _Size = Field(default=0.7 * MM, alias="stroke_mm")

    @property
    def acceptable(self) -> float:
        """The tolerance, less what is left for the camera's error."""
        return 0.8 * self.tolerance

    @model_validator(mode="after")
    def _aims_within_tolerance(self) -> Self:
        if self.aim > self.acceptable * (1 + 1e-9):
            raise ValueError("aim_mm may be 0.8 of tolerance_mm at most")
        return self


class Supply(Section):
    """`max_current` limits the mean over a PWM cycle, and `peak_current` any moment of it."""

    max_current: float = Field(alias="max_current_a", gt=0, le=60)
    peak_current: float = Field(default=60.0, alias="peak_current_a", ge=BRIDGE_AMPS, le=250)


class Heat(Section):
    continuous_current: _Positive = Field(default=0.7, alias="continuous_current_a")
    time_at_max_current: float = Field(default=30.0, alias="time_at_max_current_s", ge=2)


class Control(Section):
    rate: float = Field(alias="rate_hz", gt=0, le=50)
    arrival: _Size = Field(alias="arrival_mm")
    max_pose_age: _Positive = Field(alias="max_pose_age_s")
    stamp_lag: float = Field(default=0.0, alias="stamp_lag_s", ge=0, le=2)
    hold_timeout: _Positive = Field(alias="hold_timeout_s")
    step_timeout: _Positive = Field(alias="step_timeout_s")
    stall: _Positive = Field(default=2.0, alias="stall_s")
    move_tries: int = Field(default=3, ge=1)
    max_replans: int = Field(default=30, ge=0)
    min_distance: Annotated[_Size | None, optional("auto")] = Field(
        default=None, alias="min_distance_mm"
    )


class PatternSettings(Section):
    """How the driver chooses currents, and what it assumes of the surface and the coils."""

    kind: Literal["derived", "fixed", "paper"] = "derived"
    friction_coefficient: float = Field(default=0.1, ge=0, le=10)
    adhesion: _Micronewtons = Field(default=197e-6, alias="adhesion_un", le=1e9)
    sliding_ratio: float = Field(default=0.75, gt=0, le=1)
    drag: float = Field(default=0.018, alias="drag_n_s_m", gt=0, le=1e9)
    friction_error: float = Field(default=0.3, ge=0, lt=1)
    coil_gain_error: float = Field(default=0.1, ge=0, lt=1)

    def breakaway(self, load: float) -> float:
        """The sideways force that moves a robot which is pressed down with this force."""
        return self.friction_coefficient * max(load, 0) + self.adhesion

    @model_validator(mode="after")
    def _has_friction(self) -> Self:
        if self.friction_coefficient < 1e-6 and self.adhesion < 1e-12:
            raise ValueError("friction_coefficient and adhesion_un cannot both be 0")
        return self


class Controller(Section):
    baud: int = Field(gt=0)
    watchdog: float = Field(alias="watchdog_s", gt=0, le=1)


class Camera(Section):
    width: int = Field(alias="width_px", ge=64, le=4096)
    height: int = Field(alias="height_px", ge=64, le=4096)
    rate: float = Field(alias="rate_hz", gt=0, le=200)
    latency: float = Field(alias="latency_s", ge=0, le=10)
    perspective: float = Field(ge=0, le=0.06)
    blur: float = Field(alias="blur_px", ge=0, le=50)
    noise: float = Field(alias="noise_levels", ge=0, le=100)
    uneven_light: float = Field(ge=0, le=1)


class SimulatedParts(Section):
    """`film` is their adhesion and drag for a given area, as a share of a robot's."""

    thickness: _Size = Field(default=0.79 * MM, alias="thickness_mm")
    density: _Positive = Field(default=1180.0, alias="density_kg_m3")
    friction_coefficient: float = Field(default=0.3, ge=0, le=10)
    film: float = Field(default=0.5, ge=0, le=100)
    contact_friction: float = Field(default=0.3, ge=0, le=10)


class Simulation(Section):
    friction_coefficient: float = Field(ge=0)
    adhesion: _Micronewtons = Field(alias="adhesion_un")
    sliding_ratio: float = Field(gt=0, le=1)
    drag: _Positive = Field(alias="drag_n_s_m")
    coil_gain_error: float = Field(ge=0, le=1)
    pwm: Annotated[Annotated[float, Field(ge=20, le=20_000)] | None, optional("none")] = Field(
        default=None, alias="pwm_hz"
    )
    placement_error: _Millimetres = Field(alias="placement_error_mm")
    camera: Camera
    parts: SimulatedParts = SimulatedParts()


class Rig(Section):
    """A rig file's sections, in SI: `robot.gap_mm` in the file is `robot.gap` here, in metres."""

    format: FormatVersion
    board: BoardSize
    defaults: Literal["shipped", "auto"] = "shipped"
    coil: Coil
    robot: Robot
    pusher: Pusher = Pusher()
    supply: Supply
    heat: Heat = Heat()
    control: Control
    assembly: Assembly = Assembly()
    patterns: PatternSettings = PatternSettings()
    controller: Controller
    wiring: Wiring = Wiring()
    simulation: Simulation

    @model_validator(mode="before")
    @classmethod
    def _auto_becomes_a_number(cls, keys: Any) -> Any:
        return rig_auto.resolve(keys, _shipped_keys()) if isinstance(keys, Mapping) else keys

    @field_validator("wiring")
    @classmethod
    def _every_coil_has_an_output(cls, wiring: Wiring, info: ValidationInfo) -> Wiring:
        board = info.data.get("board")
        if board and (board.coils <= MAX_COILS or wiring.coils):
            wiring.layout(board)
        return wiring

    @model_validator(mode="after")
    def _ticks_feed_the_watchdog(self) -> Self:
        if 1 / self.control.rate >= self.controller.watchdog:
            raise ValueError("controller.watchdog_s must be longer than 1 / control.rate_hz")
        return self

    @model_validator(mode="after")
    def _pusher_holds_the_magnet(self) -> Self:
        if self.pusher_reach[0] < self.robot.diameter / 2 - 1e-6:
            raise ValueError("the pusher must enclose the robot's disc")
        return self

    @property
    def pusher_reach(self) -> tuple[float, float]:
        """The least and the most from a robot's centre to its pusher's outline."""
        if outline := self.pusher.outline:
            least = min(signed_distance((0, 0), side) for side in sides(outline))
            return least, max(math.hypot(*corner) for corner in outline)
        radius = (self.pusher.diameter or self.robot.diameter) / 2
        return radius, radius

    @property
    def computed_influence_radius(self) -> float:
        """What `influence_radius_mm: auto` gives for this magnet and the assumed friction."""
        robot, assumed = self.robot, self.patterns
        magnet = robot.diameter / MM, robot.thickness / MM, robot.polarisation, robot.density
        surface = assumed.friction_coefficient, assumed.adhesion * 1e6
        return rig_auto.influence_radius_mm(*magnet, *surface) * MM

    @property
    def strengths(self) -> list[float]:
        """Each coil's force for an amp, as a share of the model's. A dead coil's is 0."""
        return self.wiring.strengths(self.board)

    @property
    def pulses(self) -> tuple[list[int], list[float]]:
        """Each coil's PWM channel, and its amps during a pulse, which are those at full duty."""
        if not self.is_wired:
            return [n % CHANNELS for n in range(self.board.coils)], [1.0] * self.board.coils
        outputs = self.layout().coils
        return [own.channel for own in outputs], [own.amps_per_duty for own in outputs]

    def metres(self, waypoint: int) -> tuple[float, float]:
        """A waypoint's position in the board frame."""
        x, y = self.board.position(waypoint)
        return x * self.coil.pitch, y * self.coil.pitch

    @property
    def is_wired(self) -> bool:
        """False for a board with more coils than the firmware drives. It can only be simulated."""
        return self.board.coils <= MAX_COILS

    def layout(self) -> Layout:
        """The driver boards, and every coil's output. Raises InputError unless `is_wired`."""
        return self.wiring.layout(self.board)

    def to_yaml(self) -> str:
        """A rig file with every key written out."""
        return yaml.safe_dump(self.model_dump(by_alias=True), sort_keys=False)


def _document(path: str | Path) -> Document:
    return Document(read_text(path, "rig file"), str(path))


@cache
def _shipped_keys() -> Mapping[str, Any]:
    return _document(CONFIG / "rigs/8x8.yaml").data


def load_rig(path: str | Path) -> Rig:
    """Read a rig file. Keys that it leaves out have the values of the shipped 8x8 rig."""
    return parse_rig(read_text(path, "rig file", MAX_FILE_BYTES), str(path))


def parse_rig(text: str, name: str = "rig") -> Rig:
    """Read the text of a rig file."""
    return Document(text, name).validate(Rig, rig_auto.as_defaults(_shipped_keys()))


def shipped_rig(board: Board | None = None) -> Rig:
    """The shipped rig of this size, or the 8x8 rig resized."""
    own = CONFIG / f"rigs/{board}.yaml"
    rig = _document(own if own.exists() else CONFIG / "rigs/8x8.yaml").validate(Rig)
    return rig.model_copy(update={"board": board or rig.board})


def rig_for(board: Board | None, rig: Rig | None) -> Rig:
    """The rig on which a task runs, given the board it names and the rig the user chose."""
    if rig is None:
        return shipped_rig(board)
    if board not in (None, rig.board):
        raise InputError(f"the task is for a board of {board}, but the rig's is {rig.board}")
    return rig
