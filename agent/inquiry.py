"""Finds out an agent's status: from the daemon if it answers, else from its store."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import msgspec

from wearwatch.agent.config.load import ConfigFile, load_config, state_dir_of
from wearwatch.agent.daemon.control import Request, ask
from wearwatch.agent.errors import AgentError
from wearwatch.agent.status import AssetDetail, BrokerStatus, SourceStatus, Status, StoreStatus
from wearwatch.agent.store import database
from wearwatch.agent.store.lock import in_use
from wearwatch.agent.store.records import Checkpoint, FaultRecord, current_reports

_ANSWER_SECONDS = 3.0


def inquire(config: Path) -> Status:
    with suppress(AgentError):
        reply = ask(state_dir_of(config), Request("status"), _ANSWER_SECONDS)
        if reply and reply.status:
            return reply.status
    return _stored(load_config(config))


def _stored(file: ConfigFile) -> Status:
    config, folder = file.config, file.state_dir
    saved: dict[str, Checkpoint] = {}
    faults: dict[str, FaultRecord] = {}
    queued, dropped, trouble, damaged = 0, 0, None, []
    try:
        damaged = database.damaged_files(folder)
        if (folder / database.FILE).exists():
            with closing(database.open_readonly(folder)) as store:
                saved = database.read_checkpoints(store)
                faults = database.read_faults(store)
                queued, dropped = database.read_queue_counts(store)
    except (sqlite3.Error, OSError, msgspec.DecodeError) as error:
        trouble = f"cannot read {folder / database.FILE} ({error})"
    running = in_use(folder)
    why = "the daemon is starting, or does not answer" if running else None
    checkpoints = {name: saved.get(name) or Checkpoint() for name in config.assets}
    reports = current_reports(faults, checkpoints)
    address = config.mqtt.address if config.mqtt else None
    return Status(
        agent=config.agent.id,
        running=running,
        broker=BrokerStatus(address=address, connected=False, queued=queued, dropped=dropped),
        sources={
            name: SourceStatus(driver=str(given.get("driver")), state="stopped", error=why)
            for name, given in config.sources.items()
        },
        store=StoreStatus(error=trouble, damaged=damaged),
        assets=[it.latest for it in checkpoints.values() if it.latest],
        details={
            name: AssetDetail(life=it.life, spark=it.spark.points, faults=reports.get(name))
            for name, it in checkpoints.items()
        },
    )
