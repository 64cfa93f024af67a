"""Keeps a recent picture of each asset, so that a restart does not lose it."""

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
from wearwatch.models.assessment import GOOD, Assessment, Finding
from wearwatch.models.capture import DAY, Capture

_log = logging.getLogger(__name__)

# That keeps a message to a few kB.
_MOST_THROWS = 2
# Findings that come and go must not wear the card or run up a bill. Only a new state, or a failed
# throw, is drawn sooner than this many captures after the last.
_PAUSE = 20
# With the same findings, it is drawn again each day, and when health has moved this far.
_MOVED = 0.1


class Pictures:
    def __init__(self, agent: str, folder: Path) -> None:
        # Another thread reads it, so it is replaced and never changed in place.
        self.latest: dict[str, Picture] = {}
        self._agent, self._folder = agent, folder
        self._since: dict[str, int] = {}
        self._tried: dict[str, tuple[float, float]] = {}
        """The time and the health at which each was last drawn, or could not be."""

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
        if it.health is None or it.quality != GOOD or settings.capture.mode == "row":
            return
        last, (time, health) = self.latest.get(name), self._tried.get(name, (-DAY, it.health))
        differs = not last or _gist(it) != _gist(last) or abs(it.health - health) >= _MOVED
        if not (change or abs(capture.time - time) >= DAY or (differs and since > _PAUSE)):
            return
        self._since[name], self._tried[name] = 0, (capture.time, it.health)
        try:
            picture = _picture_of(asset, capture, it, last)
            if picture.throws or picture.spectra:
                self.latest = self.latest | {name: picture}
                replace_file(self._path(name), msgspec.json.encode(picture))
        except Exception as error:  # No picture is worth an assessment.
            _log.warning("%s: its picture cannot be kept (%r)", name, error)

    def _path(self, asset: str) -> Path:
        return self._folder / FOLDER / asset / "picture.json"


def _picture_of(
    asset: WatchedAsset, capture: Capture, it: Assessment, last: Picture | None
) -> Picture:
    settings, throws, spectrum = asset.plan.settings, [], None
    if settings.capture.mode == "stroke":
        throws = throw_sketches(asset.saved().monitor or b"", it.findings, _MOST_THROWS)
    elif it.findings:
        spectrum = spectrum_of(
            capture, settings.channels, min(it.findings, key=lambda each: not each.hz)
        )
    elif last and last.spectra:
        sound = Finding("", it.state, "", channel=last.spectra[0].channel)
        spectrum = spectrum_of(capture, settings.channels, sound)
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


def _gist(it: Picture | Assessment) -> object:
    return it.life, {(each.fault, each.state, each.channel) for each in it.findings}
