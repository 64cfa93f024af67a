"""An agent's status as its store tells it, for when the daemon does not."""

import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec

from wearwatch.agent.config.load import load_config
from wearwatch.agent.messages.status import (
    AssetDetail,
    BrokerStatus,
    SourceStatus,
    Status,
    StoreStatus,
)
from wearwatch.agent.store import database
from wearwatch.agent.store.lock import in_use
from wearwatch.agent.store.records import (
    Checkpoint,
    FaultRecord,
    as_renamed,
    current_reports,
    lost_assets,
)


def last_known(path: Path) -> Status:
    file = load_config(path)
    config, folder = file.config, file.state_dir
    saved: dict[str, Checkpoint] = {}
    faults: dict[str, FaultRecord] = {}
    queued, dropped, trouble, damaged = 0, 0, None, []
    try:
        damaged = database.damaged_files(folder)
        if (folder / database.FILE).exists():
            with closing(database.open_readonly(folder)) as store:
                saved = as_renamed(database.read_checkpoints(store), file.renamed)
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
        warnings=lost_assets(saved, config.assets),
        assets=[it.latest for it in checkpoints.values() if it.latest],
        details={
            name: AssetDetail(life=it.life, spark=it.spark.points, faults=reports.get(name))
            for name, it in checkpoints.items()
        },
    )
