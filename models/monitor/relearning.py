"""Keeps a change of settings from passing for a repair.

A baseline that is learned on a worn machine calls it healthy. So an alarm that stood when its
grounds were lost stays, as the least that is said, until the asset is reset.
"""

import msgspec
from msgspec.structs import replace

from wearwatch.models.assessment import ALARMS, IMPROVED, MOST_FINDINGS, RELEARNING, Assessment


class Relearning(msgspec.Struct):
    stood: Assessment | None = None
    """The last before the change, if it was an alarm."""
    proofs: int | None = None
    """Where most was kept, the captures that must still bear that alarm out to do without it."""
    holding: bool = False
    """Whether the last assessment was that alarm."""

    @classmethod
    def after(cls, shown: Assessment, proofs: int | None = None) -> "Relearning":
        return cls(shown if shown.state in ALARMS else None, proofs)

    def shown(self, own: Assessment) -> Assessment | None:
        """What to publish in place of the monitor's own. None once there is no more to do."""
        stood = self.stood
        self.holding = stood is not None and own.state not in ALARMS[ALARMS.index(stood.state) :]
        if self.proofs == 0 or not (stood or own.state == "learning"):
            return None
        if self.proofs and not self.holding:
            self.proofs -= 1
            return own
        own = replace(own, flags=(RELEARNING, *(it for it in own.flags if it != IMPROVED)))
        if not (stood and self.holding):
            return own
        # The monitor takes the fault for normal and learns from it, so it can prove nothing now.
        self.proofs = None
        return replace(
            own,
            state=stood.state,
            health=min(it for it in (stood.health, own.health, 1.0) if it is not None),
            reasons=stood.reasons,
            findings=tuple(dict.fromkeys((*stood.findings, *own.findings)))[:MOST_FINDINGS],
            # A forecast from the worn machine's baseline would be too long.
            rul=None,
            critical_in=msgspec.UNSET,
        )

    def remarks(self) -> list[str]:
        if not (self.stood and self.holding):
            return []
        return [
            f"it was {self.stood.state} when a change of config cost it its baseline, so that "
            "stands; run `wearwatch reset` after the repair"
        ]
