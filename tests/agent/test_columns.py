import re

import pytest

from support.fleet import assessment
from wearwatch.agent.messages.status import AssetDetail, BrokerStatus, Status, StoreStatus
from wearwatch.agent.terminal.columns import Cell, Screen, columns
from wearwatch.agent.terminal.tables import status_view
from wearwatch.models.assessment import Finding

ROWS = [
    [Cell("Asset", "bold"), Cell("State"), Cell("Reason")],
    [Cell("転轍機"), Cell("critical", "bold red"), Cell("force.rms 3.823, was 2.3 \x1b[2J")],
]


def test_off_a_terminal_nothing_wraps_or_is_coloured_and_control_codes_stay_text():
    assert columns(ROWS, Screen(ascii_only=True), [2], rule=True) == [
        "Asset   State     Reason",
        "-" * 50,
        r"転轍機  critical  force.rms 3.823, was 2.3 \x1b[2J",
    ]


def test_on_a_narrow_screen_only_the_chosen_columns_wrap_and_nothing_is_lost():
    lines = columns(ROWS, Screen(36, colour=True), [2])
    assert "\x1b[1;31mcritical\x1b[0m" in lines[1]
    assert [re.sub(r"\x1b\[.*?m", "", it) for it in lines[1:]] == [
        "転轍機  critical  force.rms 3.823,",
        r"                  was 2.3 \x1b[2J",
    ]


def test_numbers_are_set_right():
    assert columns([("a", "1"), ("bb", "200")], words=1) == ["a     1", "bb  200"]


@pytest.mark.parametrize(("width", "in_row"), [(None, True), (130, True), (80, False)])
def test_status_has_a_finding_whole_on_one_line_and_its_advice(width, in_row):
    found = Finding("jam", "critical", "A stroke took 9.1 s instead of 3.2 s", "Look for ballast")
    status = Status(
        agent="a",
        running=True,
        broker=BrokerStatus(address=None, connected=False, queued=0, dropped=0),
        sources={},
        store=StoreStatus(),
        assets=[assessment("a", "p", "critical", findings=(found,))],
        details={"p": AssetDetail(life=1, spark=[1.0])},
    )
    lines = status_view(status, 1.8e9, Screen(width))
    (line,) = (it for it in lines if found.text in it)
    assert line.startswith("p " if in_row else "Finding ")
    assert lines[-1].split(maxsplit=1) == ["Advice", "p: Look for ballast"]
