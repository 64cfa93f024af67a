"""Leaves OpenSSL unloaded until something needs it, which spares a tenth of the daemon's memory.

paho imports `ssl` and `urllib.request` whether or not it has TLS or a proxy, and numpy imports
`hashlib`. Only what is imported inside `deferred` is affected: any later import, such as a third
party's driver may make, gets the whole module.
"""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Python's own hashes, which some distributions leave out.
_HASHES = ("_md5", "_sha1", "_sha3", "_sha2" if sys.version_info >= (3, 12) else "_sha256")


class _Deferred(ModuleType):
    """Imports the real module when it is first used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        # paho names these in `except`, on plain sockets too. Without `ssl` none can be raised.
        if name.startswith("SSLWant") and "ssl" not in sys.modules:
            return ()
        return getattr(importlib.import_module(self.__name__), name)


@contextmanager
def deferred() -> Iterator[None]:
    if {"ssl", "_hashlib"} & sys.modules.keys() or not all(map(find_spec, _HASHES)):
        yield
        return
    # With None here, `hashlib` and `hmac` do as on a Python that was built without OpenSSL.
    modules: dict[str, Any] = sys.modules
    modules["_hashlib"] = None
    try:
        _import_paho()
        yield
    finally:
        for name in ("_hashlib", "hashlib", "hmac"):
            modules.pop(name, None)


def _import_paho() -> None:
    stand_ins = {name: _Deferred(name) for name in ("ssl", "urllib.request")}
    sys.modules.update(stand_ins)
    try:
        importlib.import_module("paho.mqtt.client")
    finally:
        for name in stand_ins:
            del sys.modules[name]
    # The real one takes this place when it is imported.
    vars(sys.modules["urllib"])["request"] = stand_ins["urllib.request"]
