from support.fleet import assessment
from support.machines import life, playback
from wearwatch.agent.store.waveforms import CAP_SHARE, MOST_FILES, Waveforms, kept_for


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
