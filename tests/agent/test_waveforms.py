import dataclasses

from support.fleet import assessment
from support.machines import life, playback
from wearwatch.agent.desk.reports.stored_waveforms import stored_contrast
from wearwatch.agent.pictures.trace import Point, extended
from wearwatch.agent.store.waveforms import CAP_SHARE, MOST_FILES, Waveforms, kept_for, last_alarm


def flap(folder, cap, count):
    waveforms, plan, before = Waveforms(folder, cap), playback(0).plan, None
    for seq in range(1, count):
        state = ("healthy", "faulty")[seq // 3 % 2]
        waveforms.note(
            plan, life(9, 170)[0], assessment("a", "points", state, seq), change=state != before
        )
        waveforms.write()
        before = state
        yield kept_for(folder, "points")


def test_an_asset_that_flaps_keeps_its_reference_and_last_alarm_within_the_cap(tmp_path):
    for kept in flap(tmp_path, 2**21, 60):
        assert sum(it.path.stat().st_size for it in kept) <= CAP_SHARE * 2**21
    assert [(it.seq, it.state) for it in (kept[0], kept[-1])] == [(1, "healthy"), (57, "faulty")]


def test_the_number_of_files_is_bounded_too(tmp_path):
    assert max(map(len, flap(tmp_path, 2**40, 3 * MOST_FILES + 20))) == MOST_FILES


def test_a_report_shows_an_alarm_as_it_has_become_and_not_as_it_began(tmp_path):
    machine, waveforms, trace, before = playback(0, 300), Waveforms(tmp_path, 2**30), None, None
    running = machine.plan.monitor("a")
    for number, capture in enumerate(machine.captures()):
        it = running.assess(dataclasses.replace(capture, time=1.7e9 + 86_400 * number))
        if it.state == "critical":
            break
        waveforms.note(machine.plan, capture, it, change=it.state != before)
        waveforms.write()
        trace, before = extended(trace, Point(it)), it.state
    first, *later = (it for it in kept_for(tmp_path, "points") if it.state == "faulty")
    said = {it.assessment.seq: it.assessment for it in trace.points}
    assert (2 <= len(later) < 8, last_alarm([first, *later])) == (True, first)
    assert said[later[-1].seq].health < trace.last.assessment.health + 0.1 < said[first.seq].health
    worn = stored_contrast(tmp_path, "points", 1, trace).worn
    shown = said[later[-1].seq]
    assert (worn.title, worn.findings) == (f"faulty, near {shown.time[:10]}", shown.findings)
