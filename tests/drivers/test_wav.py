import random
import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions

SOUND = np.array([[0, 0.5], [-1, 0.25], [-0.125, 0.75]])


def read(path):
    recording = open_recording(path, ReadOptions())
    return recording.signal.rate, np.hstack([it.samples for it in recording.blocks()]).T.tolist()


@pytest.mark.parametrize(
    ("kind", "full", "zero"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_it_reads_what_scipy_writes(tmp_path, kind, full, zero):
    sound = np.tile(SOUND, (50_000, 1))
    wavfile.write(tmp_path / "a.wav", 8000, (sound * full + zero).astype(kind))
    assert read(tmp_path / "a.wav") == (8000, sound.tolist())


def test_24_bits_with_a_plain_header_or_an_extensible_one_that_was_never_finished(tmp_path):
    frames = b"".join(int(it * 2**23).to_bytes(3, "little", signed=True) for it in SOUND.ravel())
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((2, 3, 48_000, 0, "NONE", ""))
        sound.writeframes(frames)
    form = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 48_000, 288_000, 6, 24, 22, 24, 3, 1)
    chunks = b"LIST\3\0\0\0abc\0fmt \x28\0\0\0" + form + b"data\0\0\0\0"
    (tmp_path / "b.dat").write_bytes(b"RIFF\0\0\0\0WAVE" + chunks + frames + b"\1")
    assert read(tmp_path / "a.wav") == read(tmp_path / "b.dat") == (48_000, SOUND.tolist())


def test_no_damage_to_a_header_is_a_crash(tmp_path):
    wavfile.write(path := tmp_path / "a.wav", 8000, SOUND.astype("f4"))
    rng, whole, refused = random.Random(0), path.read_bytes(), 0
    for _ in range(1000):
        raw = bytearray(whole)
        raw[rng.randrange(len(raw))] = rng.choice([0, 1, 3, 255])
        path.write_bytes(raw[: rng.choice([None, rng.randrange(len(raw))])])
        try:
            read(path)
        except DriverError:
            refused += 1
    assert 0 < refused < 1000


def test_rf64_ends_where_its_ds64_chunk_says(tmp_path):
    frames = (SOUND * 2**15).astype("<i2").tobytes()
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 0, len(frames), len(SOUND), 0)
    form = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 8000, 32_000, 4, 16)
    data = b"data\xff\xff\xff\xff" + frames + b"iXML\x08\0\0\0<BWFXML>"
    (tmp_path / "a.wav").write_bytes(b"RF64\xff\xff\xff\xffWAVE" + sizes + form + data)
    assert read(tmp_path / "a.wav") == (8000, SOUND.tolist())
