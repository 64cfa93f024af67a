"""What a control centre's file holds beside `[mqtt]`."""

import re
from collections.abc import Sequence
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, field
from msgspec.structs import replace

from wearwatch.agent.config.schema import Config
from wearwatch.agent.config.tables import blamed_on, read_tables
from wearwatch.agent.config.validate import validated
from wearwatch.agent.messages.topics import NAME
from wearwatch.models.errors import SettingError

Role = Literal["viewer", "operator"]
Severity = Literal["unknown", "offline", "faulty", "critical"]

_URL = re.compile(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?", re.ASCII)
_ONLY = "Only the assets, and their devices, that the register gives one of these"


class CentreSettings(Struct, frozen=True, kw_only=True):
    url: Annotated[
        str | None, Meta(description="Where people open the page. Default: where it listens")
    ] = None
    register: Annotated[
        str | None, Meta(description="A CSV of the assets, relative to this file")
    ] = None
    criticalities: Annotated[
        tuple[str, ...], Meta(description="The words for criticality in it, the highest first")
    ] = ("critical", "high", "medium", "low", "A", "B", "C", "D")
    grace_minutes: Annotated[
        float,
        Meta(ge=0, le=10_080, description="How long a device or an asset may be in doubt, untold"),
    ] = 5
    escalate_minutes: Annotated[
        float,
        Meta(gt=0, le=10_080, description="How long a critical alarm may go unacknowledged"),
    ] = 30
    return_hours: Annotated[
        float,
        Meta(gt=0, le=8760, description="An alarm that returns within this is the same record"),
    ] = 24
    user_header: Annotated[
        str | None, Meta(description="The header in which a proxy names the user that it let in")
    ] = None
    proxies: Annotated[
        tuple[str, ...], Meta(description="The addresses or networks that may send that header")
    ] = ("127.0.0.1", "::1")
    proxy_role: Annotated[Role, Meta(description="That of a proxy's user who was never added")] = (
        "viewer"
    )


class RouteSettings(Struct, frozen=True, kw_only=True):
    url: Annotated[str, Meta(description="An Apprise URL")]
    agents: Annotated[
        tuple[str, ...], Meta(description="Only these agents' notices; * is a wildcard")
    ] = ()
    assets: Annotated[
        tuple[str, ...], Meta(description="Only these assets', and none about a device")
    ] = ()
    places: Annotated[tuple[str, ...], Meta(description=f"{_ONLY} places; * is a wildcard")] = ()
    types: Annotated[tuple[str, ...], Meta(description=f"{_ONLY} types")] = ()
    owners: Annotated[tuple[str, ...], Meta(description=f"{_ONLY} owners")] = ()
    criticalities: Annotated[tuple[str, ...], Meta(description=f"{_ONLY} criticalities")] = ()
    states: Annotated[
        tuple[Severity, ...],
        Meta(description="Only alarms that have been one of: critical, faulty, unknown, offline"),
    ] = ()
    escalated: Annotated[bool, Meta(description="Only alarms that have been escalated")] = False


class CentreConfig(Struct, frozen=True, kw_only=True):
    centre: CentreSettings = CentreSettings()
    notify: dict[str, RouteSettings] = field(default_factory=dict)


def read_centre(path: Path | None, urls: Sequence[str]) -> CentreConfig:
    """`urls` are routes that take everything. The file may be a device's."""
    config = CentreConfig()
    if path:
        with blamed_on(path):
            config = validated(read_tables(path), CentreConfig, also=Config.__struct_fields__)
            _check(config)
        if name := config.centre.register:
            config = with_register(config, path.parent / name)
    given = {f"--notify {at}": RouteSettings(url=it) for at, it in enumerate(urls, 1)}
    return replace(config, notify=given | config.notify)


def with_register(config: CentreConfig, path: Path) -> CentreConfig:
    return replace(config, centre=replace(config.centre, register=str(path)))


def _check(config: CentreConfig) -> None:
    own = config.centre
    if own.url is not None and not _URL.fullmatch(own.url):
        raise SettingError("centre.url", 'must be like "https://centre.example.org/wearwatch/"')
    if own.user_header is not None and not re.fullmatch("[A-Za-z0-9-]+", own.user_header):
        raise SettingError("centre.user_header", 'must be like "X-Remote-User", with no _')
    try:
        list(map(ip_network, own.proxies))
    except ValueError as error:
        raise SettingError("centre.proxies", f'{error}; write one like "10.0.0.0/24"') from None
    for name, route in config.notify.items():
        if not NAME.fullmatch(name):
            raise SettingError("notify", "a route's name takes up to 64 letters, digits, - _ and .")
        for key, patterns in (("agents", route.agents), ("assets", route.assets)):
            if wrong := [it for it in patterns if not NAME.fullmatch(it.replace("*", "x"))]:
                raise SettingError(f"notify.{name}.{key}", f"{wrong[0][:70]!r} can match no name")
