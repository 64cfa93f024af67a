"""The JSON Schema of each message, from its type. Run as a module, it writes them to a folder."""

import sys
from pathlib import Path
from typing import Any

import msgspec

from wearwatch.agent.messages.commands import Command, Reply
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.repeats import Repeats, Request
from wearwatch.agent.messages.sketches import Picture
from wearwatch.agent.messages.status import Offline, Presence
from wearwatch.models.assessment import Assessment

_MESSAGES: dict[str, tuple[type, ...]] = {
    "assessment": (Assessment,),
    "status": (Presence, Offline),
    "faults": (FaultReport,),
    "picture": (Picture,),
    "command": (Command,),
    "reply": (Reply,),
    "request": (Request,),
    "repeats": (Repeats,),
}


def schemas() -> dict[str, bytes]:
    """By file name."""
    return {
        f"{name}.json": msgspec.json.format(msgspec.json.encode(_schema(name, kinds))) + b"\n"
        for name, kinds in _MESSAGES.items()
    }


def _schema(name: str, kinds: tuple[type, ...]) -> dict[str, Any]:
    forms, definitions = msgspec.json.schema_components(kinds)
    if "Offline" in definitions:
        definitions["Offline"]["properties"]["online"] = {"const": False}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"wearwatch {name}",
        **(forms[0] if len(forms) == 1 else {"anyOf": forms}),
        "$defs": definitions,
    }


if __name__ == "__main__":
    for file, content in schemas().items():
        Path(sys.argv[1], file).write_bytes(content)
