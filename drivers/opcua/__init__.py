"""Variables of a plant controller, over OPC UA. It only reads."""

from pathlib import Path
from typing import TYPE_CHECKING

from wearwatch.drivers.base import Blocks
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.library import Library
from wearwatch.drivers.opcua.samples import Grid, Reading, Waveforms, deliver
from wearwatch.drivers.opcua.settings import OpcUaSettings, read_identity
from wearwatch.drivers.polling import polled
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

if TYPE_CHECKING:
    from wearwatch.drivers.opcua.session import Session

_ASYNCUA = Library("asyncua", "install the `opcua` extra: pip install '.[opcua]'")
# No server samples a single value faster.
_FASTEST = 1000
# The server's queue rides out a stall of this long.
_BUFFER_SECONDS, _SHORTEST_QUEUE = 5, 4


class OpcUaDriver:
    Settings = OpcUaSettings

    def __init__(self, settings: OpcUaSettings, folder: Path) -> None:
        self._settings, self._identity = settings, read_identity(settings, folder)
        self._stream = Stream(settings.channels, settings.rate, warnings=_ASYNCUA.warnings())
        self.signal = self._stream.signal
        # These outlast an opening: no array is given twice, and no server is searched twice.
        self._waveforms = Waveforms(self._stream)
        self._searched: dict[str, str] = {}

    def blocks(self) -> Blocks:
        _ASYNCUA.load()
        from wearwatch.drivers.opcua.session import open_session

        with open_session(self._settings, self._identity, self._searched) as session:
            if session.arrays:
                yield from self._arrays(session)
            elif self._settings.rate > _FASTEST:
                raise DriverError(
                    f"none of its nodes is an array, so `rate` must be at most {_FASTEST}; check "
                    "each `node`"
                )
            elif self._settings.poll:
                yield from self._polls(session)
            else:
                yield from self._changes(session)

    def _polls(self, session: "Session") -> Blocks:
        stream = self._stream

        def poll() -> Blocks:
            yield from deliver(stream, [session.read()])

        yield stream.opened()
        yield from polled(stream, poll, sleep=session.sleep)

    def _changes(self, session: "Session") -> Blocks:
        stream, rate = self._stream, self._settings.rate
        period = session.subscribe(1 / rate, max(round(_BUFFER_SECONDS * rate), _SHORTEST_QUEUE))
        grid = Grid(stream, period)
        # The first word from the server holds every value as it stands.
        while not grid.begun:
            if news := session.news(IDLE_SECONDS):
                grid.add(news)
            else:
                yield stream.nothing()
        yield stream.opened(rate if period <= 1 / rate else 1 / period)
        while True:
            news = session.news(IDLE_SECONDS)
            yield from deliver(stream, grid.add(news) if news else [])

    def _arrays(self, session: "Session") -> Blocks:
        waveforms, every = self._waveforms, self._settings.every

        def take(readings: list[Reading]) -> Blocks:
            yield from waveforms.add(readings, session.arrays)

        yield self._stream.opened()
        if self._settings.poll:
            for block in polled(self._stream, lambda: take(session.read()), every, session.sleep):
                yield block if block.whole else waveforms.waiting()
        session.subscribe(every, _SHORTEST_QUEUE)
        while True:
            news = session.news(IDLE_SECONDS)
            yield from take(news.readings if news else [])
