"""Round trips of updates through the real Link: in emulated time, and through a pty."""

import multiprocessing
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from coil_driver.link.port import SerialPort
from coil_driver.link.session import Link
from microrobot_core.rig import Rig
from microrobot_sim.controller.emulator import EmulatedController
from microrobot_sim.controller.pty_line import PtyLine

Updates = Iterable[Sequence[int]]

PAUSE = 0.01  # seconds between updates


class _Lockstep:
    """A port whose host answers at once."""

    def __init__(self, controller: EmulatedController) -> None:
        self._controller, self._answer = controller, b""

    def write(self, data: bytes) -> None:
        self._answer += self._controller.receive(data, self._controller.time)

    def read(self) -> bytes:
        answer, self._answer = self._answer, b""
        return answer


def emulated_ms(rig: Rig, build: Path, updates: Updates) -> np.ndarray:
    """From each update's first bit to the last bit of its last acknowledgement."""
    controller = EmulatedController(rig, build)
    link = Link(_Lockstep(controller), rig.board.coils, rig)
    link.greet()
    times = []
    for milliamps in updates:
        controller.watch(controller.time + PAUSE)
        start = controller.time
        link.update(milliamps)
        times.append(controller.answered_at - start)
        assert np.abs(controller.currents * 1000 - milliamps).max() < 0.25
    return np.array(times) * 1000


def _serve(line: PtyLine, controller: EmulatedController) -> None:
    """No answer leaves before its emulated time has come on the wall clock."""
    start = time.monotonic() - controller.time
    while True:
        data = line.read(0.001)
        if not data:
            controller.watch(time.monotonic() - start)
            continue
        answer = controller.receive(data, time.monotonic() - start)
        time.sleep(max(0, start + controller.answered_at - time.monotonic()))
        line.write(answer)


def pty_ms(rig: Rig, build: Path, updates: Updates) -> np.ndarray:
    """The wall time of each Link.update, with the emulator in another process."""
    with tempfile.TemporaryDirectory() as folder, closing(PtyLine(Path(folder) / "port")) as line:
        server = multiprocessing.get_context("fork").Process(
            target=_serve, args=(line, EmulatedController(rig, build)), daemon=True
        )
        server.start()
        try:
            with closing(SerialPort(f"{folder}/port", rig.controller.baud)) as port:
                link = Link(port, rig.board.coils, rig)
                link.greet()
                times = []
                for milliamps in updates:
                    time.sleep(PAUSE)
                    start = time.monotonic()
                    link.update(milliamps)
                    times.append(time.monotonic() - start)
        finally:
            server.terminate()
            server.join()
    return np.array(times) * 1000
