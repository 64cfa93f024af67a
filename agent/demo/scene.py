"""Sets the demo up, plays it, and takes it down."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rich.console import Console

from wearwatch.agent.centre.broker import joined
from wearwatch.agent.config.access import Access
from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.config.reference import toml_value
from wearwatch.agent.config.schema import MqttSettings
from wearwatch.agent.demo.broker import embedded_broker
from wearwatch.agent.demo.view import show, work_for
from wearwatch.agent.desk.playback import Playback, train_model
from wearwatch.agent.errors import AgentError, needs_centre
from wearwatch.agent.messages.posts import assessments
from wearwatch.agent.messages.topics import PREFIX, Topics
from wearwatch.agent.terminal.live import open_console
from wearwatch.drivers.connection import Connection
from wearwatch.drivers.link_errors import LinkError
from wearwatch.drivers.simulator import SimulatorDriver, SimulatorSettings, bearing
from wearwatch.models.assessment import Assessment
from wearwatch.models.modelfile import write_model

_AGENT = "demo"
_POINTS = _WORN, _SOUND, _TIGHT, _GREASED = "points-1", "points-2", "points-3", "points-4"
_BEARING, _PUMP = "bearing-1", "pump-1"
_ASSETS = (*_POINTS, _BEARING, _PUMP)
_TRAINING_LIVES = (260, 300, 340, 380)
_LIFE = 320
# It is greased late enough to be still flagged as improved at the end.
_GREASING, _GREASED_LIFE = 280, 420
_SPEED = 150
# The pump is read once a minute, so it is run faster still to end with the others.
_PUMP_LIFE, _PUMP_SPEED = 600, 1800
_SILENCE_SECONDS, _TICK = 30.0, 0.5

_CONFIG = f"""
[agent]
id = "{_AGENT}"
state_dir = "state"

[mqtt]
host = {{host}}
port = {{port}}

[sources.drying]
driver = "simulator"
seed = 100
life = {_LIFE}
speed = {_SPEED}

[sources.sound]
driver = "simulator"
seed = 101
wears = false
speed = {_SPEED}

[sources.tightening]
driver = "simulator"
seed = 104
fault = "hard-locking"
life = {_LIFE}
speed = {_SPEED}

[sources.greased]
driver = "simulator"
seed = 105
life = {_GREASED_LIFE}
mended = {_GREASING}
speed = {_SPEED}

[sources.spalling]
driver = "simulator"
machine = "bearing"
seed = 102
life = {_LIFE}
rest = 9
speed = {_SPEED}

[sources.overheating]
driver = "simulator"
machine = "pump"
seed = 103
life = {_PUMP_LIFE}
speed = {_PUMP_SPEED}

[assets.{_WORN}]
source = "drying"
model = "points.wwm"

[assets.{_SOUND}]
source = "sound"
model = "points.wwm"

[assets.{_TIGHT}]
source = "tightening"
channels = ["current"]

[assets.{_GREASED}]
source = "greased"

[assets.{_BEARING}]
source = "spalling"
profile = "bearing"
limits."vibration.rms" = 0.5
bearing.rpm = {bearing.RPM}
bearing.balls = {bearing.BALLS}
bearing.ball_diameter = {bearing.BALL_DIAMETER}
bearing.pitch_diameter = {bearing.PITCH_DIAMETER}

[assets.{_PUMP}]
source = "overheating"
profile = "process"
baseline = 200
limits.drive_bearing = 85
"""


def run_demo(broker: tuple[str, int] | None, listen: tuple[str, int] | None = None) -> None:
    """With somewhere to `listen`, it serves the centre's page, and goes on until it is stopped."""
    console = open_console()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wearwatch-")))
        host, port = broker or stack.enter_context(embedded_broker())
        access = Access(settings=MqttSettings(host=host, port=port))
        config = folder / "config.toml"
        config.write_text(_CONFIG.format(host=toml_value(host), port=port), encoding="utf-8")
        try:
            with joined(access):
                pass  # A wrong --broker should not wait for the training.
            # Another broker may have a real fleet, which a centre would ask for its history.
            duty = None
            if listen or not broker:
                with needs_centre():
                    from wearwatch.agent.demo.duty import on_duty

                duty = stack.enter_context(on_duty(access, folder, listen, _GREASED))
            if listen and duty:
                console.print(f"Open {duty.centre.url} to see the control centre's page fill.\n")
            _train(folder / "points.wwm", console)
            latest = _play(access, config, console, stack)
        except LinkError as error:
            raise AgentError(
                f"the broker at {access.address}: {str(error).partition('; ')[0]}; "
                "--broker must name one that takes anonymous clients without TLS"
            ) from None
        console.print(f"\n{_WORN}, {_BEARING} and {_PUMP} have failed. This is the work to plan:")
        for name in _ASSETS:
            console.print(f"  {name}: {work_for(latest[name])}", markup=False, soft_wrap=True)
        if duty:
            console.print(f"\nThe control centre was told of {_GREASED}, and followed its alarm:")
            for line in duty.finish():
                console.print(f"  {line}", markup=False, soft_wrap=True)
        console.print("\nTo watch a real machine: wearwatch init point-machine, bearing or process")
        if listen and duty:
            console.print(f"The page stays at {duty.centre.url} until Ctrl-C.")
            with suppress(KeyboardInterrupt):
                duty.centre.wait()


def _train(path: Path, console: Console) -> None:
    console.print(f"Training on {len(_TRAINING_LIVES)} simulated lives of a point machine.")
    model = train_model([_life(*it) for it in enumerate(_TRAINING_LIVES)], {})
    write_model(model, path)
    for label in ("Indicator", "Held-out accuracy", "Held-out forecasts"):
        console.print(f"  {label}: {model.training['notes'][label]}", markup=False)


def _play(
    access: Access, config: Path, console: Console, stack: ExitStack
) -> Mapping[str, Assessment]:
    """The daemon runs for as long as `stack` stands."""
    topic = Topics(_AGENT).assessments("+")
    console.print(
        f"\nThe daemon now watches six other simulated machines, far faster than life."
        f"\n{_WORN} is running dry and will fail at throw {_LIFE}; {_SOUND} is sound.\n"
        f"{_TIGHT} has no model and only a current clamp; its lock grows tight.\n"
        f"{_GREASED} has no model; it runs dry, and is greased at throw {_GREASING}.\n"
        f"{_BEARING} has no model, only a limit; its outer race will fail at window {_LIFE}.\n"
        f"{_PUMP} has eight slow channels and a limit; a bearing fails at row {_PUMP_LIFE}.\n"
        f"This is what arrives from the broker at {access.address} on {topic}\n",
        markup=False,
    )
    with joined(access) as connection:
        connection.subscribe([topic])
        daemon = stack.enter_context(_daemon(config))
        return show(_until_failure(connection, daemon, config), _ASSETS, console)


def _life(seed: int, throws: int) -> Playback:
    driver = SimulatorDriver(SimulatorSettings(seed=seed, life=throws), Path())
    name = f"life-{seed + 1}"
    return Playback(name, plan_asset(name, {}, driver.signal, None), driver)


@contextmanager
def _daemon(config: Path) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", "wearwatch.agent", "run", "-c", str(config)]
    with config.with_suffix(".log").open("wb") as log, subprocess.Popen(command, stderr=log) as it:
        try:
            yield it
        finally:
            it.terminate()


def _until_failure(
    connection: Connection, daemon: "subprocess.Popen[bytes]", config: Path
) -> Iterator[Assessment]:
    seen, heard = dict.fromkeys(_ASSETS, 0), time.monotonic()
    firsts: dict[str, int] = {}
    while min(seen[it] for it in (*_POINTS, _BEARING)) < _LIFE or seen[_PUMP] < _PUMP_LIFE:
        connection.exchange(_TICK)
        for sent in assessments(connection, PREFIX, complain=lambda _: None):
            # On a broker that has seen the demo before, the numbers go on from those.
            it = sent.renumbered(0, 1 - firsts.setdefault(sent.asset, sent.seq))
            if it.seq > seen.get(it.asset, it.seq):
                yield it
                seen[it.asset], heard = it.seq, time.monotonic()
        running = daemon.poll() is None
        if not running or time.monotonic() - heard > _SILENCE_SECONDS:
            log = config.with_suffix(".log").read_text(errors="replace").splitlines()
            raise AgentError(
                f"nothing arrives from the broker; the daemon "
                f"{'is running' if running else 'has stopped'}, "
                f"and last said: {log[-1] if log else 'nothing'}"
            )
