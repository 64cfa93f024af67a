import random
import tracemalloc

import numpy as np
import pytest

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions

CLEAN = "time,force,current\n0.0,1.5,-2\n0.5,2.25,3\n1.0,1000.5,4\n"
VALUES = [[1.5, 2.25, 1000.5], [-2, 3, 4]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "r.csv"
        if isinstance(content, dict):
            np.savez_compressed(path := tmp_path / "r.npz", **content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        recording = open_recording(path, ReadOptions(**options))
        return recording.signal, list(recording.blocks())

    return read


def dated(*times):
    return "time,force,current\n" + "".join(
        f"{time},{line.split(',', 1)[1]}\n"
        for time, line in zip(times, CLEAN.splitlines()[1:], strict=True)
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Prüfstand 3\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n\r\n") + ",,,\r\n",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "# logger 7, bay 2\nMorning shift,,\n" + CLEAN,
        "# " + CLEAN,
        "rate,2,Hz\n" + CLEAN,
        CLEAN.replace("force,current", ' Force (kN) , "CURRENT [A]"'),
        CLEAN.replace("current\n", "current\ns,kN,A\n"),
        CLEAN.replace("0.5,2.25", "time,force,current\n0.5,2.25"),
        dated(0, 500, 1000).replace("time", "Time (ms)"),
        dated("2026-03-02T06:00:00Z", "2026-03-02 07:00:00.5+01:00", "02.03.2026 6:00:01 AM"),
        dated(*(f"13/03/2026 06:00:{it}" for it in ("00", "00.5", "01"))).replace("time", "Zeit"),
        dated(*(f"2026-03-02 06:00:{it}" for it in ("00", "00.5", "01"))).replace(",", " "),
        dated(*(f"2026-03-02,06:00:{it}" for it in ("00", "00.5", "01"))).replace(
            "time", "Tag,Uhr"
        ),
        CLEAN.replace(",", " ").replace("force", "Force (kN)"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    signal, (block,) = read(content)
    assert (signal.names, signal.rate) == (("force", "current"), 2)
    assert block.samples.tolist() == VALUES


def test_a_table_with_no_header_has_numbered_channels(read):
    signal, (block,) = read(CLEAN.split("\n", 1)[1], ignore=(1,), rate=2)
    assert (signal.names, block.samples.tolist()) == (("ch2", "ch3"), VALUES)


def test_one_column_of_decimal_commas_is_not_two_columns(read):
    assert read("force\n1,5\n2,5\n")[1][0].samples.tolist() == [[1.5, 2.5]]


def test_an_empty_cell_is_missing_and_not_zero(read):
    samples = read("a,b\n1,\nNaN,2\n3,4\n")[1][0].samples
    assert np.isnan(samples).tolist() == [[False, True, False], [True, False, False]]


def test_a_row_with_a_time_and_no_value_is_missing(read):
    blocks = read("time,a\n0,1\n1,2\n2,\n3,4\n")[1]
    assert np.isnan(blocks[0].samples).tolist() == [[False, False, True, False]]


def test_a_hole_in_the_clock_is_a_gap_and_a_clock_set_back_takes_no_time_back(read):
    times = [0, 1, 2, 3, 60, 61, 62, 5, 6, 7, 8]
    blocks = read("time,a\n" + "".join(f"{it},1\n" for it in times))[1]
    assert [(it.time, it.elapsed, it.gap) for it in blocks] == [
        (0, 0, False),
        (60, 60, True),
        (5, 63, True),
    ]


@pytest.mark.parametrize(
    ("start", "options", "clocked", "elapsed"),
    [(0, {}, False, 1), (0, {"every": 60}, True, 60), (600, {}, True, 600)],
)
def test_a_group_is_one_capture(read, start, options, clocked, elapsed):
    text = f"n,time,a\n1,0,1\n1,0.5,2\n2,{start},3\n2,{start + 0.5},4\n"
    signal, blocks = read(text, group="N", **options)
    assert (signal.names, signal.clocked, blocks[1].elapsed) == (("a",), clocked, elapsed)
    assert [(it.whole, it.samples.tolist()) for it in blocks] == [
        (True, [[1, 2]]),
        (True, [[3, 4]]),
    ]


def test_hourly_rows_keep_their_exact_times(read):
    signal, blocks = read("time,a\n" + "".join(f"{3600 * it},1\n" for it in range(400)))
    assert (len(blocks), 399 / signal.rate) == (1, pytest.approx(399 * 3600, abs=1e-3))


def test_an_npz_is_scaled_and_timed(read):
    samples = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
    arrays = {
        "scale": 0.5,
        "rate": 8,
        "time": [10, 25],
        "channels": list("XYZ"),
        "units": ["g"] * 3,
    }
    for layout in (samples, np.asfortranarray(samples)):
        signal, blocks = read({"samples": layout, **arrays}, channels=("z", 1))
        assert (signal.names, signal.rate, signal.channels[0].unit) == (("z", "x"), 8, "g")
        assert (blocks[1].time, blocks[1].elapsed) == (25, 15)
        assert np.array_equal(blocks[1].samples, samples[1, [2, 0]] / 2)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows of numbers"),
        ("force,current\n", {}, "no rows of numbers"),
        (bytes(range(256)), {}, "line 1 is binary"),
        ("a," * 60_000, {}, "line 1 is binary data or over"),
        (CLEAN + "1.5,oops,1\n", {}, "line 5: 'oops' in column 'force' is not a number"),
        ("a,b,c\nx,y,1\n1,2,3\n4,5,6\n", {}, "line 2: 'x' in column 'a'"),
        (CLEAN + "1.5,1\n", {}, "line 5: 2 cells where the table has 3"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "line 1: 2 names over rows of 4"),
        ("a;b\n1.5;2\n1,234;2\n", {}, "line 3: .* mixes decimal marks"),
        ("a;b\n987;2\n1,234;2\n1,301;3\n", {}, "thousands"),
        (dated("01/02/2026", "02/02/2026", "03/02/2026"), {}, "line 2: .* --dates dmy"),
        (dated("01/02/26", "02/02/26", "13/02/26"), {}, "line 2: .* --dates dmy, mdy or ymd"),
        (dated("13/02/2026", "02/14/2026", "15/02/2026"), {}, "line 3: .* not a date that exists"),
        (dated(46083.25, 46083.250694, 46083.251389), {}, "line 2: .* --dates excel"),
        (CLEAN, {"names": ("a",)}, "names: 1 given for 2 channels"),
        ({"samples": np.ones((2, 1, 3)), "lengths": [3, 4]}, {}, "`lengths`"),
        ("a,b,c\n1,,2\n3,,4\n", {}, "column 'b' has no values"),
        (dated(3, 2, 1), {}, "line 3: time runs backwards"),
        ("a,a\n1,2\n", {}, "two columns are named 'a'"),
        (CLEAN, {"group": "curent"}, "group: no column 'curent'.* did you mean 'current'"),
        ("n,a\n1,1\n2,1\n1,1\n", {"group": "n"}, "line 4: capture '1' was seen before"),
        ({"other": [1]}, {}, "no `samples` array"),
        ({"samples": np.ones((2, 3))}, {}, "not captures x channels x n"),
        ({"samples": np.ones((2, 1, 3)), "time": [1]}, {}, "`time`"),
        ({"samples": np.ones((2, 1, 3)), "channels": np.array([{}])}, {}, "pickled"),
        ({"samples": np.ones((2, 1, 3)), "version": 3}, {}, "newer format"),
    ],
    ids=lambda it: it[:30] if isinstance(it, str) else "",
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_place(read, content, options, message):
    with pytest.raises(DriverError, match=rf"r\.(csv|npz): .*{message}"):
        read(content, **options)


def test_no_damage_to_a_table_is_a_crash(read):
    rng, refused = random.Random(0), 0
    pieces = [*',;\t "\n\r#.-e:', "nan", "1e999", "9" * 400, "2026-13-01", "time", "\u2212", "٣"]
    for _ in range(1500):
        text = list(CLEAN)
        for _ in range(rng.randint(1, 5)):
            text[rng.randrange(len(text))] = rng.choice(pieces)
        try:
            signal, blocks = read("".join(text), **rng.choice([{}, {"group": 3}]))
        except DriverError:
            refused += 1
        else:
            assert all(len(it.samples) == len(signal.names) for it in blocks)
    assert 0 < refused < 1500


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        (("01/03/2026", "02/03/2026", "13/03/2026"), None),
        (("3/1/2026", "3/2/2026", "3/13/2026"), None),
        (("03/01/26", "03/02/26", "03/13/26"), "mdy"),
        ((46082, 46083, 46094), "excel"),
        ((20260301000000, 20260302000000, 20260313000000), None),
    ],
)
def test_a_later_row_or_the_option_settles_how_dates_are_written(read, cells, dates):
    signal, blocks = read(dated(*cells), dates=dates)
    assert (blocks[0].time, 1 / signal.rate) == (1772323200, pytest.approx(86400))


def test_a_column_named_capture_groups_the_rows_unless_it_is_asked_for(read):
    text = "Capture,a\n1,5\n1,6\n2,7\n"
    assert [it.samples.tolist() for it in read(text)[1]] == [[[5, 6]], [[7]]]
    assert read(text, channels=("capture", "a"))[0].names == ("capture", "a")


def test_columns_can_be_named_and_scaled(read):
    signal, (block,) = read("1,2\n3,4\n", names=("Force (kN)", "current"), scale=(10, 0.5))
    assert [(it.name, it.unit) for it in signal.channels] == [("force", "kN"), ("current", "")]
    assert block.samples.tolist() == [[10, 30], [1, 2]]


@pytest.mark.parametrize("grouped", [False, True])
def test_a_longer_table_takes_no_more_memory(tmp_path, grouped):
    peaks = []
    for rows in (5000, 50_000):
        path = tmp_path / f"{rows}.csv"
        path.write_text(
            "time,n,a\n" + "".join(f"{it / 100},{it // 500},1.5\n" for it in range(rows))
        )
        tracemalloc.start()
        recording = open_recording(path, ReadOptions(group="n" if grouped else None))
        shares = [it.share for it in recording.blocks()]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    assert shares[len(shares) // 2] == pytest.approx(0.5, abs=0.1)


def test_a_column_of_words_is_left_out_aloud_and_a_spreadsheets_error_is_missing(read):
    signal, (block,) = read("a,remarks,b\n1,checked,2\n#DIV/0!,,3\n4,ok,5\n")
    assert (signal.names, "'remarks'" in signal.warnings[0]) == (("a", "b"), True)
    assert np.array_equal(block.samples, [[1, np.nan, 4], [2, 3, 5]], equal_nan=True)
