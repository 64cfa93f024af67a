"""Keeps each asset's picture of its latest findings, so that a restart does not lose it."""

import logging
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import msgspec

from wearwatch.agent.capture.sketches import spectrum_of, throw_sketches
from wearwatch.agent.device.daemon.asset import WatchedAsset
from wearwatch.agent.durable import replace_file
from wearwatch.agent.messages.sketches import Picture
from wearwatch.agent.store.waveforms import FOLDER
from wearwatch.models.assessment import GOOD, Assessment
from wearwatch.models.capture import Capture

_log = logging.getLogger(__name__)

# That keeps a message to a few kB.
_MOST_THROWS = 2
# Findings that come and go must not wear the card or run up a bill. Only a new state, or a failed
# throw, is drawn sooner than this many captures after the last.
_PAUSE = 20


class Pictures:
    def __init__(self, agent: str, folder: Path) -> None:
        # Another thread reads it, so it is replaced and never changed in place.
        self.latest: dict[str, Picture] = {}
        self._agent, self._folder = agent, folder
        self._since: dict[str, int] = {}

    def load(self, assets: Collection[str]) -> None:
        """Under today's names."""
        latest = {name: it for name, it in self.latest.items() if name in assets}
        for name in assets:
            with suppress(OSError, msgspec.DecodeError):
                it = msgspec.json.decode(self._path(name).read_bytes(), type=Picture)
                latest[name] = msgspec.structs.replace(it, agent=self._agent, asset=name)
        self.latest = latest

    def note(self, asset: WatchedAsset, capture: Capture, it: Assessment, *, change: bool) -> None:
        name, settings = it.asset, asset.plan.settings
        since = self._since[name] = self._since.get(name, _PAUSE) + 1
        if not it.findings or it.quality != GOOD or settings.capture.mode == "row":
            return
        # While an alarm clears its findings go one by one, and the captures no longer show them.
        last = self.latest.get(name)
        if not change and (since <= _PAUSE or (last and _gist(it) <= _gist(last))):
            return
        self._since[name] = 0
        try:
            picture = _picture_of(asset, capture, it)
            if picture.throws or picture.spectra:
                self.latest = self.latest | {name: picture}
                replace_file(self._path(name), msgspec.json.encode(picture))
        except Exception as error:  # No picture is worth an assessment.
            _log.warning("%s: its picture cannot be kept (%r)", name, error)

    def _path(self, asset: str) -> Path:
        return self._folder / FOLDER / asset / "picture.json"


def _picture_of(asset: WatchedAsset, capture: Capture, it: Assessment) -> Picture:
    settings, throws, spectrum = asset.plan.settings, [], None
    if settings.capture.mode == "stroke":
        throws = throw_sketches(asset.saved().monitor or b"", it.findings, _MOST_THROWS)
    else:
        spectrum = spectrum_of(
            capture, settings.channels, min(it.findings, key=lambda each: not each.hz)
        )
    return Picture(
        agent=it.agent,
        asset=it.asset,
        life=it.life,
        time=it.time,
        findings=it.findings,
        failed_throw=it.failed_throw or None,
        throws=tuple(throws),
        spectra=(spectrum,) if spectrum else (),
    )


def _gist(it: Picture | Assessment) -> set[tuple[int, str, str]]:
    return {(it.life, each.fault, each.state) for each in it.findings}
