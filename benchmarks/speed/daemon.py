"""The real daemon and commands, measured from outside through /proc."""

import fcntl
import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import trustme

from support import SHARED, until
from support.agent import COMMAND, Agent, simulator, wearwatch
from support.broker import Mosquitto, Subscriber
from support.iio import IioTree
from support.logger import RATE, Logger, lines, throws
from support.machines import trained_model
from support.ports import free_port
from wearwatch.drivers.simulator.pump import ROW_SECONDS
from wearwatch.models.assessment import parse_time
from wearwatch.models.modelfile import write_model

A_DAY = 8640
MILLION = 1_000_000
LIMIT = {"limits": {"force.rms": 4.2}}


def field(agent, file, name):
    return int(
        re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{agent.process.pid}/{file}").read_text())[1]
    )


def mebibytes(agent, name="VmHWM"):
    return field(agent, "status", name) / 1024


def processor_seconds(agent):
    tasks = Path(f"/proc/{agent.process.pid}/task").iterdir()
    return sum(int((it / "schedstat").read_text().split()[0]) for it in tasks) / 1e9


def share_of_a_core(agent, meanwhile):
    spent, began = processor_seconds(agent), time.monotonic()
    meanwhile()
    return 100 * (processor_seconds(agent) - spent) / (time.monotonic() - began)


def paced(seconds, period, send):
    began = time.monotonic()
    for turn in range(round(seconds / period)):
        time.sleep(max(began + turn * period - time.monotonic(), 0))
        send(turn)


@contextmanager
def site(folder):
    folder.mkdir(exist_ok=True)
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        broker.start()
        yield stack.enter_context(Agent(folder, show_log=False)), broker, stack


@contextmanager
def point_machine(folder, asset, *, tls=False):
    """On a serial logger, with a broker."""
    with site(folder) as (agent, broker, stack):
        logger, mqtt = stack.enter_context(Logger(folder / "tty")), {"port": broker.port}
        if tls:
            authority, mqtt = trustme.CA(), {"port": free_port(), "ca_file": "ca.pem"}
            authority.cert_pem.write_to_path(folder / "ca.pem")
            pem = folder / "broker.pem"
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
            broker.stop()
            broker.extra = f"listener {mqtt['port']} 127.0.0.1\nallow_anonymous true\n"
            broker.extra += f"certfile {pem}\nkeyfile {pem}"
            broker.start()
        agent.configure({**logger.source, "silent_after": 3600}, asset, mqtt).start()
        until(lambda: logger.greet(agent) and agent.status()["broker"]["connected"])
        yield agent, logger


def throw_by_throw(agent, logger, feed):
    """As on a railway, where each capture has a commit of its own."""
    for text in feed:
        seq = agent.seq()
        logger.write(text)
        until(lambda seq=seq: agent.seq() > seq)


def reach(agent, count):
    while (seq := agent.seq()) < count:
        time.sleep(0.5)
    return seq


def memory(folder):
    write_model(trained_model(), folder / "m.wwm")
    for name, asset, mqtt in (
        ("no model", LIMIT, {}),
        ("a model", {"model": "../m.wwm"}, {}),
        ("no model, and TLS", LIMIT, {"tls": True}),
        ("a model, and TLS", {"model": "../m.wwm"}, {"tls": True}),
    ):
        with point_machine(folder / name, asset, **mqtt) as (agent, logger):
            throw_by_throw(agent, logger, throws(300))
            yield f"{mebibytes(agent):.1f} MiB at the peak over a life, with {name}"


def idle(folder):
    rest = lines(np.random.default_rng(0).normal(0, 0.02, (2, 100 * RATE))).splitlines(True)

    def streaming():
        share = share_of_a_core(
            agent, lambda: paced(20, 1 / RATE, lambda at: logger.write(rest[at]))
        )
        return f"{share:.2f} % of a core with {RATE} samples a second at rest"

    with point_machine(folder, {}) as (agent, logger):
        logger.write(b"".join(rest))
        time.sleep(2)
        yield f"{streaming()}, before the first throw"
        throw_by_throw(agent, logger, throws(10))
        yield streaming()
        yield f"{share_of_a_core(agent, lambda: time.sleep(20)):.2f} % with a quiet logger"


def disk(folder):
    """Over most of a life. Captures come slowly enough for each to have a commit of its own."""
    write_model(trained_model(), folder / "m.wwm")
    for name, machine, speed, asset in (
        ("a point machine with a limit", "point-machine", 160, LIMIT),
        ("a point machine with a model", "point-machine", 160, {"model": "../m.wwm"}),
        ("a bearing", "bearing", 80, {"profile": "bearing"}),
        ("a pump", "pump", 20 * ROW_SECONDS, {"profile": "process", "baseline": 200}),
    ):
        with site(folder / name) as (agent, broker, _):
            source = simulator(machine=machine, speed=speed, life=900)
            agent.configure(source, asset, broker.port).start()
            yield f"{written_a_day(agent, 300, 850)}: {name}"
    with site(folder / "full") as (agent, broker, _):
        source, small = simulator(wears=False, rate=RATE, rest=1), {"store_mb": 16}
        agent.configure(source, LIMIT, broker.port, small).start()
        reach(agent, 30_000)
        agent.configure({**source, "speed": 200}, LIMIT, broker.port, small).reload()
        first = agent.seq() + 100
        yield f"{written_a_day(agent, first, first + 3300)}: a point machine, with its store full"


def written_a_day(agent, *counts):
    marks = [(reach(agent, it), field(agent, "io", "write_bytes")) for it in counts]
    captures, written = np.diff(marks, axis=0)[0]
    return f"{written / captures * A_DAY / 1e6:.0f} MB a day at a capture every 10 s"


def growth(folder):
    """A sound machine, flat out. At the end a new daemon takes turns with the old on the cores."""

    def started(name):
        agent, broker, _ = stack.enter_context(site(folder / name))
        source = simulator(wears=False, rate=RATE, rest=1)
        return agent.configure(source, LIMIT, broker.port).start()

    def turn(agent):
        agent.process.send_signal(signal.SIGCONT)
        began, spent = agent.seq(), processor_seconds(agent)
        captures = reach(agent, began + 1000) - began
        agent.process.send_signal(signal.SIGSTOP)
        return captures, processor_seconds(agent) - spent

    with ExitStack() as stack:
        old = started("old")
        sizes = [(reach(old, it), mebibytes(old, "VmRSS")) for it in (5000, 50_000, MILLION)]
        yield "; ".join(f"{size:.1f} MiB at throw {seq}" for seq, size in sizes)
        states = [it["state"] for it in old.committed()]
        alarms = sum(before == "healthy" != after for before, after in pairwise(states))
        yield f"{alarms} false alarms, {'some' if 'critical' in states else 'none'} critical"
        new = started("new")
        captures, seconds = np.sum([[turn(new), turn(old)] for _ in range(20)][1:], axis=0).T
        first, last = seconds / captures
        yield f"then one takes {last * 1e6:.0f} us: {last / first:.2f} of a new daemon's time"


def vibration(folder):
    rate, names = 51_200, [f"voltage{it}" for it in range(8)]
    second = np.random.default_rng(0).normal(0, 1000, (rate, 8)).astype("<i2").tobytes()
    with site(folder) as (agent, broker, stack):
        tree = stack.enter_context(
            IioTree(folder, {it: (at, "le:s16/16>>0") for at, it in enumerate(names)})
        )
        fcntl.fcntl(tree.writer, fcntl.F_SETPIPE_SZ, 2**20)
        channels = [{"name": it, "input": it, "unit": "g", "scale": 0.001} for it in names]
        source = {"driver": "iio", "rate": rate, "channels": channels, **tree.source}
        # The fastest shaft whose whole second is searched, which costs the most.
        bearing = {"rpm": 3590, "balls": 9, "ball_diameter": 7.94, "pitch_diameter": 39.04}
        asset = {"profile": "bearing", "baseline": 10}
        asset |= {f"bearing.{key}": it for key, it in bearing.items()}
        agent.configure(source, asset, broker.port).start()
        tenth = len(second) // 10

        def send(turn):
            tree.write(second[turn % 10 * tenth :][:tenth])

        paced(12, 0.1, send)
        share = share_of_a_core(agent, lambda: paced(30, 0.1, send))
        until(lambda: agent.seq() == 42)
        spoiled = sum(it["quality"] != "good" for it in agent.committed())
        yield (
            f"{share:.1f} % of a core; {spoiled} of 42 captures had a gap; "
            f"{mebibytes(agent):.0f} MiB"
        )


def assets(folder):
    """Each asset throws every 10 s, at its own moment."""
    for count in (1, 10, 100):
        with site(folder / str(count)) as (agent, broker, stack):
            more = {}
            for it in range(1, count):
                more[f"sources.s{it}"] = simulator(
                    seed=it, speed=1, life=60, rest=2 + 4 * it / count
                )
                more[f"assets.p{it}"] = {"source": f"s{it}", "baseline": 4}
            topic = "wearwatch/v1/+/+/assessments"
            heard = stack.enter_context(
                Subscriber(broker.port, topic, lambda it: (time.time(), it.payload))
            )
            agent.configure(
                simulator(speed=1, life=60), {"baseline": 4}, broker.port, more=more
            ).start()
            time.sleep(45 if count > 10 else 5)
            first = len(heard.messages)
            share = share_of_a_core(agent, lambda: time.sleep(30))
            delays = [
                at - parse_time(re.search(rb'"time":"(.*?)"', body)[1].decode())
                for _, (at, body), _ in heard.messages[first:]
            ]
            yield (
                f"{count}: {share:.2f} % of a core and {mebibytes(agent):.0f} MiB; 99 % of "
                f"{len(delays)} captures arrived within {1000 * np.quantile(delays, 0.99):.0f} ms"
            )


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def replay(folder):
    paths = sorted((SHARED / "pronostia").glob("*.npz"))
    trained = wearwatch("train", *paths, "--profile", "bearing", "-o", folder / "m.wwm")
    assert trained.returncode == 0, trained.stderr
    before = children_seconds()
    count = len(
        wearwatch("replay", *paths, "--model", folder / "m.wwm", "--json").stdout.splitlines()
    )
    yield f"{count / (children_seconds() - before):.0f} captures a processor second, over {count}"


def status(folder):
    def seconds(*command):
        before = children_seconds()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=False, env=environment)
        return children_seconds() - before

    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    with point_machine(folder, {}) as (agent, logger):
        throw_by_throw(agent, logger, throws(10))
        ours = (*COMMAND, "status", "-c", agent.config)
        commands = (ours, (*ours, "--json"), (sys.executable, "-c", "import numpy"))
        table, as_json, numpy = np.median(
            [[seconds(*it) for it in commands] for _ in range(15)], axis=0
        )
        yield (
            f"{table * 1e3:.0f} ms: {table / numpy:.2f} of importing numpy; with --json "
            f"{as_json / numpy:.2f}"
        )


MEASURES = {
    it.__name__: it for it in (memory, idle, disk, vibration, assets, replay, status, growth)
}
