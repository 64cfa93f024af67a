"""A fleet on one Mosquitto, through the real uplink and store, for docs/reference/performance.md.

The assessments are made up. The broker is restarted while they flow.
"""

import resource
import subprocess
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import msgspec

from support import until
from support.agent import COMMAND, Agent, simulator
from support.broker import Mosquitto, Subscriber
from support.link import Link
from support.sites import Sites

ASSETS, ROUNDS = 5, 6


def fleet(folder: Path, agents: int) -> dict[str, float]:
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        names = tuple(f"points-{it}" for it in range(ASSETS))
        sites = stack.enter_context(Sites(agents, folder, broker.port, names))
        broker.start()
        historian = stack.enter_context(Subscriber(broker.port, "wearwatch/v1/+/+/assessments"))
        sites.call("connect")
        until(sites.call, 300)
        for seq in range(1, ROUNDS + 1):
            sites.call("assess")
            if seq == 2:
                broker.stop()
            if seq == 4:
                broker.start()
                restarted = time.monotonic()
        until(sites.call, 300)
        back = time.monotonic() - restarted

        def received() -> dict[str, list[int]]:
            seqs = defaultdict(dict)
            for topic, body, _ in historian.messages[:]:
                seqs[topic][body["seq"]] = None
            return {topic: list(it) for topic, it in seqs.items()}

        until(lambda: len(historian.messages) >= agents * ASSETS * ROUNDS, 300)
        until(lambda: sum(map(len, received().values())) == agents * ASSETS * ROUNDS, 300)
        assert all(it == list(range(1, ROUNDS + 1)) for it in received().values()), "out of order"
        began = time.monotonic()
        command = [*COMMAND, "watch", "--once", "--broker", f"127.0.0.1:{broker.port}"]
        listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return {
            "seconds until all had reconnected and sent their backlog": back,
            "assessments received, in order": sum(map(len, received().values())),
            "repeats": len(historian.messages) - agents * ASSETS * ROUNDS,
            "assets listed by watch --once": listing.count(" points-"),
            "seconds that it took": time.monotonic() - began,
            "MiB resident in Mosquitto": resident(broker.process.pid),
        }


def resident(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def traffic(folder: Path) -> dict[str, float]:
    """MQTT's bytes both ways, counted on a relay between the real daemon and the broker."""
    found = {}
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "relayed"))
        broker.start()
        link, heard = (
            stack.enter_context(Link(broker.port)),
            stack.enter_context(Subscriber(broker.port)),
        )
        agent = stack.enter_context(Agent(folder, show_log=False))
        for title, heartbeat, ending, count in (
            ("an assessment", 3600, "/assessments", 1000),
            ("a heartbeat", 0.1, "/status", 100),
        ):
            mqtt, before = (
                {"port": link.port, "heartbeat": heartbeat},
                (link.carried, len(heard.on(ending))),
            )
            agent.configure(simulator(life=1000), {"limits": {"force.rms": 4.2}}, mqtt).start()
            until(
                lambda ending=ending, least=before[1] + count: len(heard.on(ending)) >= least, 300
            )
            agent.stop()
            found[f"bytes {title}"] = (link.carried - before[0]) / (
                len(heard.on(ending)) - before[1]
            )
        found["bytes of that in the status"] = len(msgspec.json.encode(heard.on("/status")[-2]))
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for figures in (fleet(Path(scratch), 1000), traffic(Path(scratch))):
            for name, figure in figures.items():
                print(f"{figure:10.1f}  {name}")
