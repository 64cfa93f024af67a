"""Sparkplug B's payload, encoded by the protobuf library.

Its schema is built here, of the fields that we use, so that no generated file ties us to one
version of that library.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message, message_factory

REBIRTH = "Node Control/Rebirth"

_Field = descriptor_pb2.FieldDescriptorProto
_SCHEMA = {
    "Metric": (
        ("name", 1, _Field.TYPE_STRING),
        ("timestamp", 3, _Field.TYPE_UINT64),
        ("datatype", 4, _Field.TYPE_UINT32),
        ("is_historical", 5, _Field.TYPE_BOOL),
        ("is_null", 7, _Field.TYPE_BOOL),
        ("long_value", 11, _Field.TYPE_UINT64),
        ("double_value", 13, _Field.TYPE_DOUBLE),
        ("boolean_value", 14, _Field.TYPE_BOOL),
        ("string_value", 15, _Field.TYPE_STRING),
    ),
    "Payload": (
        ("timestamp", 1, _Field.TYPE_UINT64),
        ("metrics", 2, _Field.TYPE_MESSAGE),
        ("seq", 3, _Field.TYPE_UINT64),
    ),
}


class Kind(IntEnum):
    """Sparkplug's data types. The name is that of the field that holds the value."""

    LONG = 4
    DOUBLE = 10
    BOOLEAN = 11
    STRING = 12


@dataclass(frozen=True)
class Metric:
    name: str
    kind: Kind
    value: float | str | None


def encode(
    metrics: Sequence[Metric],
    now: float,
    seq: int | None,
    *,
    taken: float | None = None,
    historical: bool = False,
    typed: bool = True,
) -> bytes:
    """`taken` is when the values were measured, if not now."""
    payload = _payload_class()(timestamp=_millis(now), seq=seq)
    for it in metrics:
        value = (
            {"is_null": True} if it.value is None else {f"{it.kind.name.lower()}_value": it.value}
        )
        payload.metrics.add(
            name=it.name,
            timestamp=_millis(now if taken is None else taken),
            datatype=it.kind.value if typed else None,
            is_historical=historical or None,
            **value,
        )
    return bytes(payload.SerializeToString())


def asks_for_rebirth(raw: bytes) -> bool:
    try:
        metrics = _payload_class().FromString(raw).metrics
        return any(it.name == REBIRTH and it.boolean_value for it in metrics)
    except (message.DecodeError, ValueError):
        return False


def _millis(seconds: float) -> int:
    return max(round(seconds * 1000), 0)


@cache
def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for kind, fields in _SCHEMA.items():
        described = file.message_type.add(name=kind)
        for name, number, form in fields:
            field = described.field.add(
                name=name, number=number, type=form, label=_Field.LABEL_OPTIONAL
            )
            if form == _Field.TYPE_MESSAGE:
                field.label, field.type_name = _Field.LABEL_REPEATED, ".Metric"
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
