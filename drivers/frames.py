"""Turns a byte stream of binary frames into samples, and finds the frame again after noise."""

from contextlib import suppress
from typing import Annotated, Literal

from msgspec import Meta, Struct

from wearwatch.drivers.checksums import CHECKSUMS
from wearwatch.drivers.errors import DriverSettingError
from wearwatch.drivers.packed import Order, Packing, size_of, unpack
from wearwatch.drivers.stream import Run

LONGEST_FRAME = 16_384

_Checksum = Literal[
    "sum8",
    "xor8",
    "crc8",
    "crc8-maxim",
    "crc16-modbus",
    "crc16-ccitt-false",
    "crc16-xmodem",
    "crc32",
]


class FrameSettings(Struct, frozen=True, kw_only=True):
    """A frame is the sync word, the counter, the samples, the CRC and the trailer, in order."""

    sync: Annotated[
        str, Meta(max_length=50, description='Its first bytes as sent, in hex, such as "AA 55"')
    ]
    type: Annotated[Packing, Meta(description="Of each value")] = "int16"
    order: Annotated[Order, Meta(description="Of the bytes in every number")] = "little"
    samples: Annotated[
        int, Meta(ge=1, le=4096, description="Samples a frame, each with all its channels")
    ] = 1
    counter: Annotated[
        Literal["uint8", "uint16", "uint32"] | None,
        Meta(description="A number after the sync word that rises by one a frame"),
    ] = None
    crc: Annotated[_Checksum | None, Meta(description="A check at the frame's end")] = None
    crc_covers_sync: Annotated[
        bool,
        Meta(description="The check is of the whole frame, and not only what follows the sync"),
    ] = False
    crc_order: Annotated[
        Order | None,
        Meta(description="Of the check's bytes; Modbus sends it little. Default: `order`"),
    ] = None
    trailer: Annotated[
        str, Meta(max_length=50, description='Its last bytes as sent, in hex, such as "0D 0A"')
    ] = ""


class FrameParser:
    """A frame is believed if its check and its trailer hold. One byte of those is fooled too often,
    so then the next frame's sync word must stand where it should as well."""

    def __init__(self, settings: FrameSettings, width: int, *, asked: bool = False) -> None:
        """A frame that was `asked` for has none behind it."""
        self._sync = _from_hex(settings.sync, "sync")
        self._trailer = _from_hex(settings.trailer, "trailer") if settings.trailer else b""
        self._settings, self._width = settings, width
        check_size = CHECKSUMS[settings.crc][0] if settings.crc else 0
        self._check = CHECKSUMS[settings.crc][1] if settings.crc else None
        self._values = len(self._sync) + (size_of(settings.counter) if settings.counter else 0)
        self._end = self._values + settings.samples * width * size_of(settings.type)
        self._checked = self._end + check_size
        self.size = self._checked + len(self._trailer)
        if self.size > LONGEST_FRAME:
            raise DriverSettingError(
                "frame.samples", f"makes a frame of over {LONGEST_FRAME} bytes"
            )
        self._ahead = 0 if asked or self.size - self._end > 1 else self._values
        self._strays = 0
        self.skipped = 0
        """Frames' worth of bytes that were passed over."""
        self.last_skipped = b""
        self.doubt: str | None = None
        """Why the last frame was refused, where a setting would cure that."""
        self._rest = b""
        self._counter: int | None = None
        self._locked = False

    def lose_track(self) -> None:
        self._rest, self._locked = b"", False

    def feed(self, chunk: bytes) -> list[Run]:
        data, place = self._rest + chunk, 0
        stretches: list[tuple[bool, list[bytes]]] = []
        while place + self.size + self._ahead <= len(data):
            if not self._is_frame(data, place):
                found = data.find(self._sync, place + 1)
                following = found if found >= 0 else len(data) - len(self._sync) + 1
                self._pass_over(data[place:following])
                place = following
                continue
            counter = self._counter_at(data, place)
            # With a counter, noise between two whole frames has lost nothing.
            gap = not self._locked if counter is None else counter != self._after(self._counter)
            self._counter, self._locked, self._strays, self.doubt = counter, True, 0, None
            if gap or not stretches:
                stretches.append((gap, []))
            stretches[-1][1].append(data[place + self._values : place + self._end])
            place += self.size
        self._rest = data[place:]
        return [Run(gap, self._rows(b"".join(parts))) for gap, parts in stretches]

    def _is_frame(self, data: bytes, place: int) -> bool:
        following = place + self.size
        if not data.startswith(self._sync, place):
            return False
        if self._ahead and not data.startswith(self._sync, following):
            return False
        if not data.startswith(self._trailer, place + self._checked):
            return False
        if self._check:
            first = place + (0 if self._settings.crc_covers_sync else len(self._sync))
            order = self._settings.crc_order or self._settings.order
            sent = data[place + self._end : place + self._checked]
            right = self._check(data[first : place + self._end]).to_bytes(len(sent), order)
            if sent != right and sent == right[::-1]:
                other = "little" if order == "big" else "big"
                self.doubt = f'each check has its bytes reversed; set `frame.crc_order = "{other}"`'
            return sent == right
        if not self._ahead:
            return True
        # A steady reading may spell the sync word in every frame, but it does not count.
        counter = self._counter_at(data, place)
        return self._locked or self._after(counter) == self._counter_at(data, following)

    def _counter_at(self, data: bytes, place: int) -> int | None:
        raw = data[place + len(self._sync) : place + self._values]
        return int.from_bytes(raw, self._settings.order) if raw else None

    def _after(self, counter: int | None) -> int | None:
        return (
            None if counter is None else (counter + 1) % (1 << 8 * (self._values - len(self._sync)))
        )

    def _pass_over(self, noise: bytes) -> None:
        begun = -(-self._strays // self.size)
        self._strays += len(noise)
        self.skipped += -(-self._strays // self.size) - begun
        self.last_skipped, self._locked = noise[:20], False

    def _rows(self, raw: bytes) -> list[list[float]]:
        values = unpack(raw, self._settings.type, self._settings.order)
        rows: list[list[float]] = values.reshape(-1, self._width).tolist()
        return rows


def _from_hex(text: str, key: str) -> bytes:
    with suppress(ValueError):
        if raw := bytes.fromhex(text.lower().replace("0x", "")):
            return raw
    raise DriverSettingError(f"frame.{key}", 'must be bytes in hex, such as "AA 55"')
