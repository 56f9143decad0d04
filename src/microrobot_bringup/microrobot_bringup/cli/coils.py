"""`microrobot coils`: the wiring check."""

import contextlib
import math
import os
import select
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sized

from coil_driver.link import wiring_check
from coil_driver.link.connect import wait_for_controller
from coil_driver.link.port import LinkError
from coil_driver.link.session import Link
from microrobot_bringup.run import hardware_check
from microrobot_bringup.run.outcome import Exit
from microrobot_core.board import Board
from microrobot_core.errors import InputError
from microrobot_core.processes import catch_signals
from microrobot_core.rig import Rig, load_rig, shipped_rig


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("coils", metavar="COIL", nargs="*", help="such as c5 or c9-c16 (default: all)")
    add("--port", metavar="DEV", help="the Uno's serial device")
    add("--rig", metavar="FILE", help="a rig file; by default the shipped rig of --board")
    add("--board", metavar="SIZE", help="such as 11x11 (default: the rig's, or 8x8)")
    text = "amps; negative repels (default: %(default)g)"
    add("--current", metavar="A", type=float, default=0.1, help=text)
    text = "how long each coil is on (default: %(default)g)"
    add("--seconds", metavar="S", type=float, default=1.0, help=text)
    add("--step", action="store_true", help="keep each coil on until Enter is pressed")
    add("--list", action="store_true", help="only print each coil's board and channel")


def run(args: Namespace) -> Exit:
    rig = _rig(args)
    coils = wiring_check.chosen_coils(rig, args.coils)
    if args.list:
        for coil in coils:
            output = rig.layout().coils[coil]
            print(
                f"{wiring_check.describe_coil(rig, coil)}   polarity {output.polarity:+d}, "
                f"{output.amps_per_duty:g} A at full duty"
            )
        return Exit.DONE
    milliamps = wiring_check.check_current(rig, args.current)
    if not 0 < args.seconds < math.inf:
        raise InputError(f"--seconds must be over 0, but is {args.seconds:g}")
    with hardware_check.opened(args.port, rig) as port:
        link = Link(port, rig.board.coils, rig)
        try:
            try:
                wait_for_controller(link, port, rig)
            finally:
                for chip, answered in link.chips.items():
                    print(f"{'found' if answered else 'MISSING':<8}{chip}")
            hardware_check.warn_of_gaps(rig)
            return _go_through(link, rig, coils, milliamps, None if args.step else args.seconds)
        except LinkError as error:
            print(f"error: {error}", file=sys.stderr)
            return Exit.NO


def _rig(args: Namespace) -> Rig:
    board = Board.parse(args.board) if args.board else None
    rig = load_rig(args.rig) if args.rig else shipped_rig(board)
    if board not in (None, rig.board):
        raise InputError(f"--board is {board}, but the rig's board is {rig.board}")
    return rig


def _go_through(
    link: Link, rig: Rig, coils: list[int], milliamps: int, seconds: float | None
) -> Exit:
    effect = f"{milliamps / 1000:g} A, {'attracting' if milliamps > 0 else 'repelling'} a robot"
    keys = "Ctrl-C stops" if seconds else "Enter goes on and Ctrl-C stops"
    print(f"Only the coil last named should be on: {effect}. {keys}.", flush=True)
    with catch_signals(signal.SIGTSTP) as signals:  # Ctrl-Z must not leave a coil on either
        try:
            for coil in coils:
                link.switch_off()  # a terminal that blocks must not keep the last coil on
                print(wiring_check.describe_coil(rig, coil), flush=True)
                wait = _for_seconds(seconds, signals) if seconds else _for_enter(signals)
                wiring_check.hold_coil(link, rig, coil, milliamps, wait)
                if signals:
                    break
        except BaseException:
            with contextlib.suppress(LinkError):  # then the controller's watchdog does it
                link.switch_off()
            raise
        link.switch_off()
    print("All coils are off.")
    return Exit.INTERRUPTED if signals else Exit.DONE


def _for_seconds(seconds: float, signals: Sized) -> Callable[[float], bool]:
    deadline = time.monotonic() + seconds

    def done(at_most: float) -> bool:
        time.sleep(min(at_most, max(deadline - time.monotonic(), 0)))
        return bool(signals) or time.monotonic() >= deadline

    return done


def _for_enter(signals: Sized) -> Callable[[float], bool]:
    def done(at_most: float) -> bool:
        while not signals and select.select([sys.stdin], [], [], at_most)[0]:
            key, at_most = os.read(sys.stdin.fileno(), 1), 0
            if not key:
                raise InputError("--step waits for Enter, but the input has ended")
            if key == b"\n":
                return True
        return bool(signals)

    return done
