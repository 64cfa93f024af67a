import numpy as np
import pytest

from support.agent import replayed
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    def read(files, /, **options):
        for number, (name, text) in enumerate(files.items()):
            (tmp_path / name).write_text(f"a,b\n{number},1\n{number},2\n" if text is None else text)
        recording = open_recording(tmp_path, ReadOptions(**options))
        return recording.signal, list(recording.blocks())

    return read


def order(blocks):
    return [it.samples[0, 0] for it in blocks]


def test_files_come_in_natural_order_and_others_are_passed_over(read):
    names = ["Run2.csv", "run9.csv", "run10.csv", "README.md", ".run1.csv", "notes.txt"]
    signal, blocks = read(dict.fromkeys(names), rate=10)
    assert (order(blocks), signal.clocked, blocks[0].whole) == ([0, 1, 2], False, True)
    assert [it.split()[0] for it in signal.warnings] == ["notes.txt"]
    signal, blocks = read({}, rate=10, every=60)
    assert (signal.clocked, [it.elapsed for it in blocks]) == (True, [0, 60, 120])


def test_times_in_the_names_give_the_order_and_the_clock(read):
    signal, blocks = read(dict.fromkeys(["31-12-2025_23-59.csv", "01-01-2026_00-09.csv"]), every=1)
    assert (signal.clocked, order(blocks)) == (True, [0, 1])
    assert [(it.time, it.elapsed) for it in blocks] == [(1767225540, 0), (1767226140, 600)]


def test_dates_that_several_files_share_give_only_the_order(read):
    signal, blocks = read(
        dict.fromkeys(["31.12.2025 #1.csv", "31.12.2025 #2.csv", "01.01.2026 #1.csv"])
    )
    assert (signal.clocked, order(blocks)) == (False, [0, 1, 2])


def test_dates_inside_the_files_are_the_clock_and_columns_may_change_places(read):
    signal, blocks = read(
        {
            "1.csv": "time,a,b\n2026-01-01 00:00:00,1,2\n2026-01-01 00:00:01,1,2\n",
            "2.csv": "b;a;time\n2;1;2026-01-01 01:00:00\n2;1;2026-01-01 01:00:01\n",
        }
    )
    assert (signal.rate, signal.clocked, blocks[1].elapsed) == (1, True, 3600)
    assert np.array_equal(blocks[0].samples, blocks[1].samples)


@pytest.mark.parametrize(
    ("files", "message", "cure"),
    [
        (
            dict.fromkeys(["acc_1.csv", "acc_2.csv", "temp_1.csv"]),
            r"--files 'acc_\*.csv'",
            {"files": "ACC_*"},
        ),
        (
            dict.fromkeys(["01-02-2026.csv", "01-03-2026.csv"]),
            "01-02-2026.csv: .*--dates",
            {"dates": "dmy"},
        ),
        (
            {"1.csv": None, "2.csv": "a,c\n1,2\n"},
            "2.csv: its channels .*--channels",
            {"channels": ("a",)},
        ),
        (
            {"1.csv": "t,a\n0,1\n1,1\n", "2.csv": "t,a\n0,1\n2,1\n"},
            "2.csv: it is at 0.5 Hz",
            {"rate": 1},
        ),
    ],
)
def test_what_is_in_doubt_names_the_option_that_settles_it(read, files, message, cure):
    with pytest.raises(DriverError, match=message):
        read(files)
    assert len(read(files, **cure)[1]) == 2


@pytest.mark.parametrize(("name", "mark"), [("pronostia", ","), ("pronostia-semicolons", ";")])
def test_real_files_with_a_clock_in_four_columns_read_as_saved(data, name, mark):
    folder = data / "as-saved" / name
    expected = [np.loadtxt(it, delimiter=mark)[:, 4:].T.tolist() for it in sorted(folder.iterdir())]
    for options in (ReadOptions(), ReadOptions(channels=(5, 6), rate=25_600, every=10)):
        recording = open_recording(folder, options)
        assert recording.signal.rate == pytest.approx(25_600, rel=1e-3)
        assert [(it.gap, it.samples.tolist()) for it in recording.blocks()] == [
            (False, it) for it in expected
        ]


def test_real_files_named_by_their_times_replay_as_saved(data):
    found = replayed(data / "as-saved/ims", "--profile", "bearing", "--rate", 20_000)
    assert [(it["asset"], it["quality"], it["time"]) for it in found] == [
        ("ims", "good", f"2004-02-12T10:{minute}:39.000Z") for minute in (32, 42, 52)
    ]


def test_every_real_pump_run_reads_as_saved(data):
    paths = sorted((data / "skab").glob("*.csv"))
    assert paths
    for path in paths:
        recording = open_recording(path, ReadOptions(ignore=("anomaly", "changepoint")))
        expected = np.loadtxt(path, delimiter=";", skiprows=1, usecols=range(1, 9)).T
        assert recording.signal.rate == 1
        assert np.array_equal(np.hstack([it.samples for it in recording.blocks()]), expected)
