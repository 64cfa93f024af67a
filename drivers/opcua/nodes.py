"""Finds the node that a config names, or says which ones are near it."""

import re
from collections import deque
from difflib import SequenceMatcher

from asyncua import Client, ua

from wearwatch.drivers.errors import DriverError

_ID = re.compile(r"(?:nsu?|[isgb])=")
_NAMESPACE = re.compile(r"^\d+:")
_OBJECTS = ua.NodeId(ua.ObjectIds.ObjectsFolder)
_SERVER = ua.NodeId(ua.ObjectIds.Server)
# A controller has other work than to be searched.
_MOST_FOLDERS, _MOST_VARIABLES = 100, 5000
_SHOWN, _LONGEST_NAME = 5, 100

# Each node by its path from where a search began.
_Found = list[tuple[str, ua.NodeId]]


async def find(client: Client, name: str) -> ua.NodeId | None:
    if not _ID.match(name):
        return await _follow(client, name)
    try:
        node = ua.NodeId.from_string(name)
    except ua.UaStringParsingError:
        raise DriverError(
            f"{name!r} is no node id; write it as ns=3;i=1002 or ns=3;s=NAME"
        ) from None
    if not (uri := getattr(node, "NamespaceUri", None)):
        return node
    known = await client.get_namespace_array()
    if uri not in known:
        return None
    return ua.NodeId(node.Identifier, known.index(uri), node.NodeIdType)


async def nearby(client: Client, name: str) -> str:
    """The variables whose path or id is most like it, from under as much of its path as exists."""
    start, above = _OBJECTS, ""
    for step in [] if _ID.match(name) else _steps(name):
        if not (child := await _child(client, start, step)):
            break
        start, above = child, f"{above}{step}/"
    found = await _variables(client, start, above) or await _variables(client, _OBJECTS, "")
    wanted = SequenceMatcher(b=name.lower()[-_LONGEST_NAME:])

    def likeness(text: str) -> float:
        wanted.set_seq1(text.lower()[-_LONGEST_NAME:])
        return wanted.quick_ratio()

    found.sort(key=lambda it: -max(likeness(it[0]), likeness(it[1].to_string())))
    shown = (
        f"{path[-_LONGEST_NAME:]!r} ({node.to_string()[:_LONGEST_NAME]!r})"
        for path, node in found[:_SHOWN]
    )
    return ", ".join(shown) or "none that this login may see"


def _steps(path: str) -> list[str]:
    steps = [it for it in path.split("/") if it]
    for top in ("Root", "Objects"):
        if steps and _NAMESPACE.sub("", steps[0]) == top:
            del steps[0]
    return steps


async def _follow(client: Client, path: str) -> ua.NodeId | None:
    node = _OBJECTS
    for step in _steps(path):
        if not (child := await _child(client, node, step)):
            return None
        node = child
    return node


async def _child(client: Client, parent: ua.NodeId, step: str) -> ua.NodeId | None:
    """By its browse name, which may have its namespace's number before it, as in 3:PLC."""
    children = await client.get_node(parent).get_children_descriptions()
    found = {
        it.NodeId for it in children if step in (it.BrowseName.Name, it.BrowseName.to_string())
    }
    if len(found) > 1:
        raise DriverError(f"{len(found)} nodes are named {step!r}; give its id, or write NS:{step}")
    return next(iter(found), None)


async def _variables(client: Client, start: ua.NodeId, above: str) -> _Found:
    folders, seen = deque([(above, start)]), {start, _SERVER}
    found: _Found = []
    for _ in range(_MOST_FOLDERS):
        if not folders or len(found) > _MOST_VARIABLES:
            break
        path, folder = folders.popleft()
        for it in await client.get_node(folder).get_children_descriptions():
            if it.NodeId not in seen:
                seen.add(it.NodeId)
                if it.NodeClass == ua.NodeClass.Variable:
                    found.append((f"{path}{it.BrowseName.Name}", it.NodeId))
                elif it.NodeClass == ua.NodeClass.Object:
                    folders.append((f"{path}{it.BrowseName.Name}/", it.NodeId))
    return found[:_MOST_VARIABLES]
