"""Remaining life as calendar dates."""

import dataclasses
from datetime import date, timedelta

import pytest

from support.machines import assess, life
from wearwatch.agent.terminal.text import due
from wearwatch.models.assessment import Dates, Rul, parse_time
from wearwatch.models.monitor.dates import Usage

DAY = 86_400
MONDAY = parse_time("2027-03-01T00:00:00Z")
RUL = Rul(p10=100, p50=200, p90=None, unit="cycles", basis="trend", method="ssa")


def used(days, usage=None):
    """One cycle at each of these times."""
    usage = usage or Usage()
    for day in days:
        usage.note(MONDAY + day * DAY, usage.now.age + 1 if usage.now else 1, doubtful=False)
    return usage


def steady(start, end, a_day=10):
    return [start + it / a_day for it in range(round((end - start) * a_day) + 1)]


def test_each_quantile_falls_where_the_rate_of_use_puts_it():
    dates = used(steady(0, 30.5)).dated(RUL).dates
    assert dates == Dates(p10="2027-04-10", p50="2027-04-20", p90=None)


def test_the_rate_is_the_recent_one_and_the_memory_of_it_is_bounded():
    usage = used(steady(0, 300) + steady(300, 320.5, 50))
    assert usage.dated(RUL).dates.p50 == str(date(2027, 3, 1) + timedelta(324))
    assert len(usage.marks) <= 16


def test_weekends_count_as_they_come():
    dates = used([it for it in steady(0, 30.5, 14) if it % 7 < 5]).dated(RUL).dates
    assert abs((date.fromisoformat(dates.p50) - date(2027, 4, 20)).days) <= 1


@pytest.mark.parametrize(
    "days",
    [
        steady(0, 0.5),
        steady(0, 0.001, 10_000)[:10],
        [0] * 50,
        [*steady(0, 30), 20],
        [*steady(0, 30), 400],
        steady(-20_878, -20_850),
    ],
    ids=["few", "a burst", "a stopped clock", "set back", "set forward", "no calendar"],
)
def test_there_is_no_date_with_no_ground_for_one(days):
    assert used(days).dated(RUL) == RUL


def test_an_hour_of_use_dates_only_what_is_near():
    usage = used(steady(0, 0.04, 500))
    assert usage.dated(RUL).dates.p10 == "2027-03-01"
    assert (
        usage.dated(Rul(p10=900, p50=None, p90=None, unit="s", basis="trend", method="")).dates
        is None
    )


def test_a_doubtful_clock_gives_no_date_until_the_rate_is_known_again():
    usage = used(steady(0, 30))
    usage.note(MONDAY + 30.1 * DAY, 302, doubtful=True)
    assert usage.dated(RUL).dates is None
    assert used(steady(33, 35.5), usage).dated(RUL).dates.p10 == "2027-04-15"


def test_a_date_centuries_off_is_null():
    far = Rul(p10=10, p50=10**6, p90=10**15, unit="cycles", basis="trend", method="")
    assert used(steady(0, 30.5)).dated(far).dates == Dates(p10="2027-04-01", p50=None, p90=None)


def test_a_monitor_dates_its_forecasts_only_from_a_calendar():
    captures, limits = life(9, 170), {"force.rms": 3.8}
    assert {it.rul.dates for it in assess(captures, limits=limits) if it.rul} == {None}
    daily = [dataclasses.replace(it, time=MONDAY + n * DAY) for n, it in enumerate(captures)]
    forecasts = [it for it in assess(daily, limits=limits) if it.rul and it.rul.p50]
    assert forecasts
    for it in forecasts:
        assert it.rul.dates.p50 == str(date(2027, 3, 1) + timedelta(it.seq - 1 + it.rul.p50))
        assert due(it.rul).startswith(it.rul.dates.p50)
