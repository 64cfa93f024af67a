"""Carries on from an earlier card, as far as the broker remembers it."""

import logging
import threading
from collections.abc import Callable, Mapping
from functools import partial

from wearwatch.agent.device.daemon.assessor import Assessor
from wearwatch.agent.device.orders import Orders
from wearwatch.agent.errors import AgentError
from wearwatch.agent.store.ledger import BLOCK
from wearwatch.drivers.link_errors import LinkError
from wearwatch.models.assessment import ALARMS, Assessment

_log = logging.getLogger(__name__)

# Past this, JSON's numbers are not exact everywhere. No real count comes near.
_LARGEST_SEQ = 2**52


class Succession:
    """A new card, or an old image, has lower numbers than subscribers have already seen."""

    def __init__(
        self, assessor: Assessor, orders: Orders, renumbered: Callable[[], None], *, new_card: bool
    ) -> None:
        self._renumbered = renumbered
        self.known = threading.Event()
        """Set once the broker has been asked, which is before this run publishes anything."""
        self.succeeds = False
        """Whether the agent has done things that this card has no record of."""
        self._alarms: dict[str, tuple[int, str]] = {}
        self._assessor, self._orders, self._new_card = assessor, orders, new_card

    def inherit(self, has_status: bool, healths: Mapping[str, Assessment]) -> None:
        """For the publisher's thread."""
        if self.known.is_set():
            return
        began = self._assessor.began
        ahead = [
            it for name, it in healths.items() if began.get(name, it.seq) < it.seq < _LARGEST_SEQ
        ]
        try:
            if ahead:
                self._orders.ask(partial(self._catch_up, ahead))
        except AgentError as error:
            raise LinkError(str(error)) from None
        self.succeeds = bool(ahead) or (has_status and self._new_card)
        self.known.set()

    def warnings(self, lives: Mapping[str, int]) -> list[str]:
        return [text for asset, (life, text) in self._alarms.items() if lives.get(asset) == life]

    def _catch_up(self, ahead: list[Assessment]) -> None:
        for it in (it for it in ahead if it.asset in self._assessor.assets):
            # A retained health is up to a heartbeat older than the last that was published.
            self._assessor.renumber(it.asset, it.seq + BLOCK)
            _log.warning(
                "%s: the broker has seq %d, which this store lacks; seq goes on from %d",
                *(it.asset, it.seq, it.seq + BLOCK + 1),
            )
            if self._new_card and it.state in ALARMS:
                text = (
                    f"{it.asset} was {it.state} on the last card, and this one learns it as it is "
                    "now; run `wearwatch reset` after the repair"
                )
                life = self._assessor.assets[it.asset].checkpoint.life
                self._alarms = self._alarms | {it.asset: (life, text)}
        self._renumbered()
