"""Judges the wall clock, which on a device with no battery is often wrong."""

import logging
import time
from collections.abc import Callable

_log = logging.getLogger(__name__)

# 1 January 2026. No clock that reads earlier than this program is right.
EARLIEST = 1_767_225_600.0
# NTP's own corrections are smaller than this.
_JUMP = 5.0
# A clock that has run steadily for this long since it jumped is believed,
_AFTER_JUMP = 3600.0
# and one that is behind what was once trusted, after this long: that may have been the wrong one.
_WHILE_BEHIND = 86400.0


class ClockWatch:
    """It only marks timestamps. Ages and forecasts never use the wall clock."""

    def __init__(
        self,
        trusted: float,
        wall: Callable[[], float] = time.time,
        steady: Callable[[], float] = time.monotonic,
    ) -> None:
        self.trusted = trusted
        """The latest time that was believed."""
        self._wall, self._steady = wall, steady
        self._offset = self._trusted_offset = wall() - steady()
        self._doubt_until = self._behind_since = -float("inf")
        self.behind = False

    def doubtful(self) -> bool:
        wall, steady = self._wall(), self._steady()
        jump, self._offset = wall - steady - self._offset, wall - steady
        behind = wall < max(self.trusted - _JUMP, EARLIEST)
        if behind and not self.behind:
            self._behind_since = steady
        if abs(jump) > _JUMP:
            _log.warning("the clock jumped by %+.0f s", jump)
            # A jump out of the past is the clock being set right, and so is a jump straight back.
            mended = not behind and (
                self.behind or abs(self._offset - self._trusted_offset) < _JUMP
            )
            self._doubt_until = steady if mended else steady + _AFTER_JUMP
        if behind and wall >= EARLIEST and steady - self._behind_since > _WHILE_BEHIND:
            behind = False
        self.behind = behind
        if behind or steady < self._doubt_until:
            return True
        self.trusted, self._trusted_offset = wall, self._offset
        return False
