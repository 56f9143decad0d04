"""The driver boards as the virtual controller meets them: who answers, and which coil is fed."""

from collections.abc import Mapping, Sequence

import numpy as np

from coil_driver.link.handshake import BoardAddresses, Chips, Setup, Wire, wires_of
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_core.wiring import ALLCALL, CHANNELS


class DriverBoards:
    """The boards as they are really wired, whatever a host has told the controller.

    `silent` holds the chips that do not answer, each as its kind and its board's index.
    """

    def __init__(self, rig: Rig) -> None:
        self.setup = Setup.of(rig)
        if rig.is_wired:
            self.wires = wires_of(rig.layout())
        else:
            self.wires = [Wire(*divmod(n, CHANNELS), False, 1000) for n in range(rig.board.coils)]
        self._coils = {(wire.board, wire.channel): coil for coil, wire in enumerate(self.wires)}
        self.silent: set[tuple[str, int]] = set()

    def probe(self, told: Setup) -> Chips:
        multiplexer = not told.multiplexer or (
            told.multiplexer == self.setup.multiplexer and ("multiplexer", 0) not in self.silent
        )
        pwm = [multiplexer and self._answers(told, "pca9685", board) for board in told.boards]
        in_doubt = {b.multiplexer_channel for b, ok in zip(told.boards, pwm, strict=True) if not ok}
        direction = [
            multiplexer
            and self._answers(told, "sx1509", board)
            and not (board.sx1509 == ALLCALL and board.multiplexer_channel in in_doubt)
            for board in told.boards
        ]
        return Chips(int(multiplexer), _bits(pwm), _bits(direction))

    def all_answer(self, told: Setup) -> bool:
        everyone = _bits([True] * len(told.boards))
        return self.probe(told) == (1, everyone, everyone)

    def currents(self, told: Setup, wires: Sequence[Wire], milliamps: Mapping[int, int]) -> Floats:
        """The amps in the real coils, when a controller that believes in `wires` sets these."""
        amps = np.zeros(self.setup.coils)
        for coil, value in milliamps.items():
            wire = wires[coil]
            board = self._find(told, "pca9685", told.boards[wire.board]) if told.boards else None
            fed = self._coils.get((wire.board if board is None else board, wire.channel))
            if fed is not None:
                real = self.wires[fed]
                sign = 1 if real.inverted == wire.inverted else -1
                amps[fed] = sign * value * (real.full_ma / wire.full_ma) / 1000
        return amps

    def _answers(self, told: Setup, chip: str, board: BoardAddresses) -> bool:
        index = self._find(told, chip, board)
        return index is not None and (chip, index) not in self.silent

    def _find(self, told: Setup, chip: str, wanted: BoardAddresses) -> int | None:
        if told.multiplexer != self.setup.multiplexer:
            return None
        for index, board in enumerate(self.setup.boards):
            same_channel = board.multiplexer_channel == wanted.multiplexer_channel
            if same_channel and getattr(board, chip) == getattr(wanted, chip):
                return index
        return None


def _bits(flags: Sequence[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))
