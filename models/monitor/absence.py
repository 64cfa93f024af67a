"""Decides how long a regime that the machine has left still speaks for it.

Wear does not heal with a change of speed, and a baseline learned on a worn machine calls it
healthy. So only a regime that was learned with no alarm standing can outvote an absent one.
"""

import msgspec


class Absences(msgspec.Struct):
    suspect: list[str] = msgspec.field(default_factory=list)
    """Regimes that were learned during an alarm."""
    outvoted: dict[str, int] = msgspec.field(default_factory=dict)
    """For each regime, the healthy captures in trusted ones since its last."""

    def learned(self, regime: str, *, in_alarm: bool) -> None:
        self.outvoted[regime] = 0
        if in_alarm:
            self.suspect.append(regime)

    def judged(self, regime: str, *, healthy: bool) -> None:
        if healthy and regime not in self.suspect:
            self.outvoted = {name: count + 1 for name, count in self.outvoted.items()}
        self.outvoted[regime] = 0

    def forget(self, regime: str) -> None:
        self.suspect = [it for it in self.suspect if it != regime]
        self.outvoted.pop(regime, None)
