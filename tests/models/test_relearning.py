"""What a change of channels or settings keeps, and what is said where it cannot."""

from dataclasses import replace

import numpy as np
import pytest

from support import plant
from support.machines import CHANNELS, life, monitor, scaled, series, sound


def only(captures, rows):
    return [replace(it, samples=it.samples[rows]) for it in captures]


def changed(before, earlier, fresh, later):
    """What is said after the change, through a restart every so often."""
    said = [*map(before.assess, earlier)][-1:]
    for number, capture in enumerate(later):
        if number % 17 == 0:
            state, before = before.save(), fresh()
            before.restore(state, said[-1])
        said.append(before.assess(capture))
    return said[1:], before


@pytest.mark.parametrize("row", [0, 1])
def test_an_added_channel_changes_nothing_that_is_said_of_a_wearing_machine(row):
    captures, channels = life(0, 400), [CHANNELS[row]]
    alone = list(map(monitor(channels=channels).assess, only(captures, [row])))
    said, _ = changed(
        monitor(channels=channels), only(captures[:330], [row]), monitor, captures[330:]
    )
    assert [(it.state, it.flags, it.summary) for it in said] == [
        (it.state, it.flags, it.summary) for it in alone[330:]
    ]


@pytest.mark.parametrize("row", [0, 1])
def test_an_added_channel_is_learned_in_silence_and_then_judged(row):
    captures, gains = sound(1, 400), np.where(np.arange(2) == row, 1, 1.4)
    later = [*captures[80:380], *(scaled(it, *gains) for it in captures[380:])]
    before = monitor(channels=[CHANNELS[row]])
    said, running = changed(before, only(captures[:80], [row]), monitor, later)
    assert {(it.state, it.flags) for it in said[:300]} == {("healthy", ())}
    assert said[-1].findings[0].channel == CHANNELS[1 - row]
    assert "hardly ever moved" not in str(running.remarks())


def test_an_alarm_that_outlives_an_added_channel_still_clears_at_a_repair():
    captures = sound(2, 220)
    worn = [scaled(it, 1.2, 1.2) for it in captures[60:160]]
    earlier = only([*captures[:60], *worn[:20]], [0])
    said, _ = changed(monitor(channels=["force"]), earlier, monitor, [*worn[20:], *captures[160:]])
    assert (said[79].state, said[-1].state) == ("faulty", "healthy")


def test_so_does_one_on_slow_channels():
    rows = plant.pump_rows(3, 900, wears=False)[:, :, None].copy()
    rows[400:700, 3] += 12 * rows[:200, 3].std()
    captures, before = series(rows), plant.process(7, channels=plant.PUMP[:7], baseline=200)
    said, _ = changed(
        before,
        only(captures[:450], slice(7)),
        lambda: plant.process(8, channels=plant.PUMP, baseline=200),
        captures[450:],
    )
    assert ({it.state for it in said[:250]}, said[-1].state) == ({"faulty"}, "healthy")


def test_an_alarm_that_rested_on_a_channel_that_was_renamed_stands():
    rows = plant.pump_rows(3, 900, wears=False)[:, :, None].copy()
    rows[400:, 3] += 12 * rows[:200, 3].std()
    captures, names = series(rows), [*plant.PUMP[:3], "outlet", *plant.PUMP[4:]]
    before = plant.process(8, channels=plant.PUMP, baseline=200)
    said, running = changed(
        before,
        captures[:450],
        lambda: plant.process(8, channels=names, baseline=200),
        captures[450:],
    )
    assert {it.state for it in said} == {"faulty"}
    assert (said[-1].flags, "so that stands" in running.remarks()[-1]) == (("relearning",), True)


def test_a_channel_that_is_added_before_there_is_a_baseline_is_as_if_it_had_always_been_there():
    captures = life(0, 200)
    said, _ = changed(monitor(channels=["current"]), only(captures[:9], [1]), monitor, captures[9:])
    expected = map(monitor().assess, captures[9:])
    assert [(it.health, it.summary) for it in said] == [(it.health, it.summary) for it in expected]


def test_a_sound_asset_says_that_it_is_relearning_until_it_has():
    captures = sound(3, 120)
    said, _ = changed(monitor(), captures[:60], lambda: monitor(direction="none"), captures[60:])
    assert [(it.state, it.flags) for it in said] == [
        *[("learning", ("relearning",))] * 40,
        *[("healthy", ())] * 20,
    ]


def test_an_alarm_that_stands_can_still_grow_worse():
    captures = sound(3, 160)
    gains = [1.0] * 50 + [1.12] * 90 + [1.8] * 20
    worn = [scaled(it, gain, gain) for it, gain in zip(captures, gains, strict=True)]
    said, _ = changed(monitor(), worn[:70], lambda: monitor(capture={"pre_roll": 1}), worn[70:])
    assert {(it.state, it.rul, it.findings[0].state) for it in said[:70]} == {
        ("faulty", None, "faulty")
    }
    assert said[-1].state == "critical"
