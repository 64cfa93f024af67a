"""Both ends of a transfer, over a simulated link that loses and repeats messages."""

import random

import pytest

from support.commands import order
from wearwatch.agent.centre.errand import Errand
from wearwatch.agent.device.remote.transfers import Transfers
from wearwatch.agent.messages.commands import RefusalError, Reply

CONTENT = random.Random(0).randbytes(300_000)


@pytest.mark.parametrize("action", ["waveform", "deploy"])
@pytest.mark.parametrize(("bytes_a_second", "delay"), [(1000, 2.0), (8000, 0.3), (1e7, 0.01)])
def test_it_arrives_whole_and_no_piece_holds_the_link_for_long(action, bytes_a_second, delay):
    rng, now, upward = random.Random(1), 0.0, action == "deploy"
    command = order(action, size=len(CONTENT) * upward)
    errand = Errand(command, CONTENT * upward, now)
    assert errand.next(now, 2**20) == (command, b"")
    transfer = Transfers().open(command, len(CONTENT), CONTENT * (not upward))
    answer, held, late = errand.take(transfer.progress(0), now), [], []
    while not answer:
        now = max(now, errand.due)
        assert now < errand.deadline
        piece, part = errand.next(now, 2**20)
        reply = transfer.take(piece, part) if upward else transfer.give(piece, 2**20)
        reply = reply or Reply(id=command.id, agent="site", ok=True, text="done")
        held.append(len(part or reply.recording or b"") / bytes_a_second)
        now += delay + held[-1]
        if rng.random() > 0.1:
            answer = next(filter(None, (errand.take(it, now) for it in (*late[-2:], reply))), None)
        late += [reply] * bool(reply.size)
    assert (transfer.content if upward else answer.recording) == CONTENT
    assert max(held[2:]) < 3.5
    assert len(held) < 20 + 2 * sum(held)


def test_a_request_that_is_replayed_cannot_draw_a_waveform_without_end():
    command = order("waveform", size=0)
    transfer, piece = (
        Transfers().open(command, 1000, bytes(1000)),
        order("piece", offset=0, size=999),
    )
    for _ in range(5):
        assert len(transfer.give(piece, 2**20).recording) == 999
    with pytest.raises(RefusalError, match="too many"):
        transfer.give(piece, 2**20)


def test_only_the_two_latest_transfers_are_held():
    transfers, commands = Transfers(), [order("deploy", size=9) for _ in range(3)]
    opened = [transfers.open(it, 9) for it in commands]
    assert [transfers.of(it) for it in commands[1:]] == opened[1:]
    with pytest.raises(RefusalError, match="send it again"):
        transfers.of(commands[0])
