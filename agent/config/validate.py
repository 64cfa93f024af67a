"""Checks plain data against a declaration, and words each mistake for the person who made it."""

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from wearwatch.models.errors import SettingError, unknown

T = TypeVar("T")

_SCALARS: Mapping[type, tuple[str, tuple[type, ...]]] = {
    inspect.BoolType: ("true or false", (bool,)),
    inspect.IntType: ("a whole number", (int,)),
    inspect.FloatType: ("a number", (int, float)),
    inspect.StrType: ("text in quotes", (str,)),
    inspect.LiteralType: ("text in quotes", (str,)),
    inspect.VarTupleType: ("a list", (list, tuple)),
    inspect.DictType: ("a table", (dict,)),
    inspect.StructType: ("a table", (dict,)),
}


def validated(data: Any, kind: type[T], key: str = "", *, also: Collection[str] = ()) -> T:
    """`also` are keys that another declaration takes from the same table."""
    if also:
        data = {name: value for name, value in data.items() if name not in also}
    _check(data, inspect.type_info(kind), key, also)
    try:
        return msgspec.convert(data, kind)
    except msgspec.ValidationError as error:
        raise SettingError(key, str(error)) from None


def alternatives(info: inspect.Type) -> list[inspect.Type]:
    """The types that a setting may have, less None, which TOML cannot write."""
    if isinstance(info, inspect.Metadata):
        return alternatives(info.type)
    if isinstance(info, inspect.UnionType):
        return [it for member in info.types for it in alternatives(member)]
    return [] if isinstance(info, inspect.NoneType) else [info]


def _check(value: Any, declared: inspect.Type, key: str, also: Collection[str] = ()) -> None:
    options = alternatives(declared)
    # Other types, such as another package's driver may declare, are left to msgspec.
    if not all(map(_is_plain, options)):
        return
    info = next((it for it in options if type(value) in _SCALARS[type(it)][1]), None)
    if info is None:
        wanted = " or ".join(_SCALARS[type(it)][0] for it in options)
        raise SettingError(key, f"must be {wanted}, not {_shown(value)}")
    if isinstance(info, inspect.StructType):
        _check_struct(value, info, key, also)
    elif isinstance(info, inspect.DictType):
        for name, member in value.items():
            _check(member, info.value_type, _join(key, name))
    elif isinstance(info, inspect.LiteralType):
        if value not in info.values:
            raise SettingError(key, unknown("value", value, map(str, info.values)))
    elif isinstance(info, inspect.IntType | inspect.FloatType):
        _check_number(value, info, key)
    elif isinstance(info, inspect.StrType | inspect.VarTupleType):
        if len(value) < (info.min_length or 0):
            raise SettingError(key, "must not be empty")
        if len(value) > (info.max_length or 4096):
            raise SettingError(key, f"must not be longer than {info.max_length or 4096}")
        if isinstance(info, inspect.VarTupleType):
            for number, member in enumerate(value, 1):
                _check(member, info.item_type, f"{key}[{number}]")
        elif "\0" in value:
            raise SettingError(key, "must not hold a NUL character")


def _is_plain(info: inspect.Type) -> bool:
    if isinstance(info, inspect.LiteralType):
        return all(isinstance(it, str) for it in info.values)
    return type(info) in _SCALARS


def _check_struct(
    value: dict[str, Any], info: inspect.StructType, key: str, also: Collection[str]
) -> None:
    fields = {field.name: field for field in info.fields}
    for name in value:
        if name not in fields:
            raise SettingError(_join(key, name), unknown("key", name, [*fields, *also]))
    for name, field in fields.items():
        if name in value:
            _check(value[name], field.type, _join(key, name))
        elif field.required:
            raise SettingError(_join(key, name), "is missing; add it")


def _check_number(value: float, info: inspect.IntType | inspect.FloatType, key: str) -> None:
    for broken, rule in (
        # Negated, so that NaN fails it too.
        (not abs(value) < 2**63, "a finite number under 9e18"),
        (info.gt is not None and value <= info.gt, f"more than {info.gt}"),
        (info.ge is not None and value < info.ge, f"at least {info.ge}"),
        (info.le is not None and value > info.le, f"at most {info.le}"),
    ):
        if broken:
            raise SettingError(key, f"must be {rule}, not {_shown(value)}")


def _shown(value: Any) -> str:
    # A table, a list or a URL is never echoed: a misplaced one may hold a password.
    if isinstance(value, str) and "://" in value:
        return "a URL"
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return str(value).lower() if isinstance(value, bool) else repr(value)[:40]


def _join(key: str, name: str) -> str:
    return f"{key}.{name[:100]}" if key else name[:100]
