import random
import struct

import pytest

from wearwatch.drivers.checksums import CHECKSUMS
from wearwatch.drivers.frames import FrameParser, FrameSettings

SYNC = b"\xaa\x55"


def parsed(chunks, width=2, **settings):
    parser = FrameParser(FrameSettings(sync="0xAA 0x55", **settings), width)
    rows = []
    for chunk in chunks:
        runs = parser.feed(chunk)
        rows += [(run.gap and not place, row) for run in runs for place, row in enumerate(run.rows)]
        assert len(parser._rest) < 2 * parser.size
    return rows, parser.skipped


def frame(number, crc=None, counter=True):
    body = struct.pack("<B", number % 256) * counter + struct.pack("<hh", number, -number)
    size, check = CHECKSUMS[crc] if crc else (0, lambda _: 0)
    return SYNC + body + check(body).to_bytes(size, "little")


def test_the_checks_give_the_catalogues_values():
    assert {name: check(b"123456789") for name, (_, check) in CHECKSUMS.items()} == {
        "sum8": 0xDD,
        "xor8": 0x31,
        "crc8": 0xF4,
        "crc8-maxim": 0xA1,
        "crc16-modbus": 0x4B37,
        "crc16-ccitt-false": 0x29B1,
        "crc16-xmodem": 0x31C3,
        "crc32": 0xCBF43926,
    }


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    "kind", ["int8", "uint8", "int16", "int24", "uint24", "uint32", "float32", "float64"]
)
def test_each_type_in_each_order_with_several_samples_a_frame(kind, order):
    numbers = [1, 100, 2, -100 if kind[0] != "u" else 200]
    if "float" in kind:
        body = struct.pack(f"{'<>'[order == 'big']}4{'fd'[kind == 'float64']}", *numbers)
    else:
        size = int(kind.lstrip("uint")) // 8
        body = b"".join(it.to_bytes(size, order, signed=kind[0] != "u") for it in numbers)
    whole = SYNC + body + CHECKSUMS["crc32"][1](SYNC + body).to_bytes(4, order)
    rows, _ = parsed([whole], type=kind, order=order, samples=2, crc="crc32", crc_covers_sync=True)
    assert [row for _, row in rows] == [numbers[:2], numbers[2:]]


def test_a_counter_wraps_shows_a_lost_frame_and_clears_noise_between_frames():
    frames = [frame(it, "crc16-modbus") for it in (254, 255, 256, 258)]
    rows, skipped = parsed(
        [b"boot\n", frames[0], b"\xaa", *frames[1:]], counter="uint8", crc="crc16-modbus"
    )
    assert ([(gap, row[0]) for gap, row in rows], skipped) == (
        [(True, 254), (False, 255), (False, 256), (True, 258)],
        2,
    )


def test_with_no_check_a_frame_that_lost_a_byte_is_not_believed():
    frames = [frame(it, counter=False) for it in range(1, 6)]
    frames[2] = frames[2][:3] + frames[2][4:]
    assert parsed(frames)[0] == [(True, [1, -1]), (False, [2, -2]), (True, [4, -4])]


def test_a_steady_reading_that_spells_the_sync_word_is_not_taken_for_it():
    stream = b"".join(SYNC + bytes([it]) + SYNC + b"\x07\x00" for it in range(9))
    assert {tuple(row) for _, row in parsed([stream[1:]], counter="uint8")[0]} == {(0x55AA, 7)}


@pytest.mark.parametrize("crc", [None, "crc8", "crc16-modbus", "crc32"])
@pytest.mark.parametrize("counter", [None, "uint8"])
def test_under_noise_it_finds_the_frame_again_and_marks_every_loss(crc, counter):
    rng = random.Random(f"{crc}{counter}")
    for _ in range(30):
        frames = [frame(it, crc, bool(counter)) for it in range(1, 61)]
        for place in rng.sample(range(50), 6):
            cut = rng.randrange(1, len(frames[place]) - 1)
            noise = rng.choice([b"", rng.randbytes(3), rng.randbytes(500), b"\xaa" * 9])
            frames[place] = frames[place][:cut] + noise + frames[place][cut + 1 :]
        stream = b"".join(frames)
        cuts = sorted(rng.sample(range(len(stream)), 40))
        chunks = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        rows, skipped = parsed(chunks, crc=crc, counter=counter)
        assert (rows, skipped) == parsed([stream], crc=crc, counter=counter)
        assert [59, -59] in [row for _, row in rows]
        assert len(rows) >= 40
        # With no check, damage that keeps a frame's length cannot be seen.
        if crc:
            before = None
            for gap, (first, second) in rows:
                assert second == -first
                assert gap or first == before + 1
                before = first


def test_a_check_has_a_byte_order_of_its_own_and_the_wrong_one_is_named():
    """A reply as the Modbus specification lays it out: values big-endian, and the CRC little."""
    reply = bytes.fromhex("01 03 04 0001 0002 2A32")
    form = {"sync": "01 03 04", "order": "big", "crc": "crc16-modbus", "crc_covers_sync": True}
    (run,) = FrameParser(FrameSettings(**form, crc_order="little"), 2).feed(reply)
    assert run.rows == [[1, 2]]
    parser = FrameParser(FrameSettings(**form), 2)
    assert parser.feed(reply) == []
    assert 'set `frame.crc_order = "little"`' in parser.doubt


def test_a_trailer_ends_each_frame_and_a_frame_without_it_is_a_gap():
    frames = [frame(it, counter=False) + end for it, end in enumerate([b"\r\n", b"\rx", b"\r\n"])]
    rows, _ = parsed(frames, trailer="0D 0A")
    assert rows == [(True, [0, 0]), (True, [2, -2])]
