"""Lines as instruments print them for people."""

import pytest

from wearwatch.drivers.lines import LineParser

KEYS, UNITS = ("force", "motor current"), ("kN", "A")


def read(text, keys=KEYS, units=UNITS, **settings):
    parser = LineParser(len(keys), keys, units=units, **settings)
    runs = parser.feed(text.encode() + b"\r\n")
    rows = [(run.gap and not at, row) for run in runs for at, row in enumerate(run.rows)]
    return rows, parser.doubt


@pytest.mark.parametrize(
    "text",
    [
        "Force: 1,234.5 N, Motor current: 950 mA",
        "Force: 1.234,5 N; Motor current: 0,95 A",
        "Force: 1'234.5N Motor  Current: 950mA OK",
        "Force (kN): 1.2345 | Motor current [mA]: 950",
        "force = +1.2345 KN, motor current = 9.5e5 \u00b5A",
        "1.2345 kN, 950 mA",
        "Force: 1234.5 N\r\nTemp: 21 C\r\nMotor current: 950 mA",
    ],
)
def test_a_value_is_put_into_its_channels_unit(text):
    assert read(text) == ([(False, [pytest.approx(1.2345), pytest.approx(0.95)])], None)


@pytest.mark.parametrize(
    ("line", "doubt"),
    [
        ("Force: 1,234 N", "may mark thousands; set `decimal`"),
        ("Force: 1 234 N", "may be one number or two"),
        ("Force: 12 lbf", "a channel in kN is sent lbf"),
        ("Force: 12 mn", "may be milli or mega"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused(line, doubt):
    rows, said = read(line, ["force"], ["kN"])
    assert rows == []
    assert doubt in said


@pytest.mark.parametrize(("decimal", "value"), [("point", 1234), ("comma", 1.234)])
def test_the_decimal_mark_may_be_given(decimal, value):
    assert read("Force: 1,234 N", ["force"], ["N"], decimal=decimal)[0] == [(False, [value])]


def test_a_logger_that_has_shown_its_decimal_comma_is_believed():
    rows, _ = read("force=0,5\nforce=1,234", ["force"], ["N"])
    assert rows == [(False, [0.5]), (False, [1.234])]


def test_a_scaled_channel_keeps_the_number_as_sent_and_its_logger_must_keep_one_unit():
    rows, doubt = read("i: 950 mA\ni: 1.2 A", ["i"], ["A"], scaled=[0])
    assert rows == [(False, [950])]
    assert "comes in both mA and A" in doubt


def test_with_one_key_a_line_a_lost_line_never_pairs_values_of_two_samples():
    lines = [f"{key}: {number}" for number in range(1, 5) for key in KEYS]
    for lost, kept in ((2, [1, 3, 4]), (3, [1, 3, 4])):
        rows, _ = read("\n".join(lines[:lost] + lines[lost + 1 :]))
        assert rows == [(number == 3, [number, number]) for number in kept]


def test_a_key_that_has_been_seen_alone_is_not_taken_from_a_longer_label():
    assert read("Motor current: 2", ["current"], ["A"])[0] == [(False, [2])]
    rows, _ = read("Current: 2\nPeak current: 9\nCurrent: 3", ["current"], ["A"])
    assert [row for _, row in rows] == [[2], [3]]
