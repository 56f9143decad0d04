"""Whether the other hosts of a run are there, run the same thing, and agree on the time."""

from collections.abc import Iterable
from dataclasses import dataclass

from microrobot_bringup.run.outcome import Exit, Outcome

START_UP = 300.0
"""Seconds within which all hosts must be started."""

_CLOCK_ERROR = 0.05  # seconds; half of what the driver forgives a pose from the future
_CLOCK_BEATS = 25  # a beat that seems old may only have been slow, but not so many in a row


@dataclass
class _Other:
    heard_at: float | None = None
    in_time: bool = False
    late_beats: int = 0


class HostCheck:
    """Times are seconds on a steady clock. A host that is silent for `patience` has gone."""

    def __init__(
        self, others: Iterable[str], fingerprint: str, patience: float, now: float
    ) -> None:
        self._others = {host: _Other() for host in others}
        self._fingerprint, self._patience, self._began = fingerprint, patience, now
        self._ending: Outcome | None = None

    @property
    def absent(self) -> list[str]:
        """The hosts that have not yet been found in order."""
        return [host for host, other in self._others.items() if not other.in_time]

    def hear(self, host: str, fingerprint: str, age: float, now: float) -> None:
        """`age` is this host's wall clock, less the other's when it sent the beat."""
        if (other := self._others.get(host)) is None:
            return
        other.heard_at = now
        if fingerprint != self._fingerprint:
            self._refuse(
                f"host {host} was started with another task, rig, hosts file or options. "
                "Run the same command, on the same files, on every host."
            )
        elif abs(age) <= _CLOCK_ERROR:
            other.in_time = True
        elif not other.in_time:
            other.late_beats += 1
            if age < 0 or other.late_beats >= _CLOCK_BEATS:
                side = "behind" if age > 0 else "ahead"
                self._refuse(
                    f"the clock of host {host} is {abs(age):.2f} s {side}, and "
                    f"{_CLOCK_ERROR:g} s is the most. Synchronise the hosts, as with chrony."
                )

    def hear_end(self, host: str, ending: Outcome) -> None:
        if host in self._others:
            said = f"on host {host}, {ending.reason}" if ending.reason else ""
            self._ending = self._ending or Outcome(ending.exit, said)

    def ending(self, now: float) -> Outcome | None:
        """How the run ends because of the other hosts, if it does."""
        for host, other in self._others.items():
            if other.heard_at is None and now - self._began > START_UP:
                return self._ending or Outcome(Exit.NO, f"no sign of host {host} in {START_UP:g} s")
            if other.heard_at is not None and now - other.heard_at > self._patience:
                silence = f"host {host} was silent for {self._patience:g} s"
                return self._ending or Outcome(Exit.NO, silence)
        return self._ending

    def _refuse(self, reason: str) -> None:
        self._ending = self._ending or Outcome(Exit.BAD_INPUT, reason)
