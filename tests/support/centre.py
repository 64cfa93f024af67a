"""What the tests of a control centre's view share."""

import json
import time
from contextlib import closing

import jsonschema

from support import ROOT
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.store.records import FaultRecord, Tally
from wearwatch.agent.store.store import Store

_SCHEMAS = {
    "health": "assessment",
    "assessments": "assessment",
    "replies": "reply",
    "requests": "request",
    "commands": "command",
}


def hold_to_schema(topic, body):
    kind = topic.rpartition("/")[2]
    schema = json.loads((ROOT / f"docs/schemas/{_SCHEMAS.get(kind, kind)}.json").read_text())
    jsonschema.validate(body, schema)


def give_past_days(agent, asset, count):
    """So that it reports its faults as soon as it starts."""
    today = int(time.time() // DAY)
    days = tuple(Tally(1, today - it, 100, it % 3) for it in range(count, 0, -1))
    agent.state.mkdir()
    with closing(Store(agent.state, 2**26)) as store:
        store.commit([], {}, queue=False, faults={asset: FaultRecord(days)})
