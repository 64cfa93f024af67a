import random

import pytest

from wearwatch.drivers.recordings.dates import read_moment
from wearwatch.drivers.recordings.name_times import find_stamps

# 2026-03-22 18:14:09 UTC
MOMENT = 1774203249


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-22T18:14:09Z",
        "2026-03-22 18:14:09.000 UTC",
        "2026/3/22 19:14:09+01:00",
        "2026-03-22T13:14:09-0500",
        "2026-03-22 19:14:09 CET",
        "3/22/2026 2:14:09 PM EDT",
        "2026.03.22 18.14.09",
        "2026-03-22_18-14-09",
        "20260322T181409Z",
        "20260322 181409",
        "22.03.2026 18:14:09,000",
        "22. 3. 2026, 20:14:09 GMT+2",
        "22/03/2026 18:14:09:000",
        "22-03-2026 18:14:09",
        "3/22/2026 6:14:09 PM",
        "22-Mar-2026 18:14:09",
        "22-MAR-26 18:14:09",
        "March 22nd, 2026 at 6:14:09 p.m.",
        "Sun, 22 Mar 2026 18:14:09 GMT",
        "Sun Mar 22 18:14:09 2026",
        "Sunday, 22 March 2026 18:14:09",
    ],
)
def test_the_usual_spellings_of_a_moment(cell):
    assert read_moment(cell) == MOMENT


@pytest.mark.parametrize(
    "cell", ["2026-02-30", "2026-03-22 18:74", "2026-03-22 18:14 CST", "22 Mat 2026", "soon", ""]
)
def test_what_is_no_moment_is_refused(cell):
    with pytest.raises(ValueError, match="is not"):
        read_moment(cell)


@pytest.mark.parametrize(
    "name",
    [
        "2026.03.22.18.14.09",
        "pump7_20260322_181409.csv",
        "vibration-20260322T181409Z.wav",
        "2026-03-22 18h14m09.txt",
        "22.03.2026 18-14-09.csv",
        "3-22-2026 6-14-09 PM.csv",
        "fan 22Mar2026_181409.csv",
        "March 22, 2026 at 6.14.09 PM.csv",
        "22032026_181409.csv",
        f"b2-{MOMENT}.csv",
        f"{MOMENT}000.csv",
    ],
)
def test_a_time_is_found_in_a_name(name):
    stamp = next(find_stamps(name))
    assert read_moment(f"{stamp.date} {stamp.time}") == MOMENT


def test_a_number_in_a_name_is_no_time():
    assert [list(find_stamps(it)) for it in ("acc_02118.csv", "20261399.csv")] == [[], []]


def test_no_cell_is_a_crash():
    rng, read = random.Random(0), 0
    parts = ["2026", "03", "2", "99", "0000", "mar", "pm", "z", "9" * 30, "٣", *" -/.:,T+"]
    for _ in range(20_000):
        try:
            read_moment(
                "".join(rng.choices(parts, k=rng.randint(3, 9))), rng.choice([None, "mdy", "ymd"])
            )
        except ValueError:
            continue
        read += 1
    assert read
