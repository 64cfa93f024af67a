"""Which server and nodes to read, and how each side proves who it is."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from wearwatch.drivers.base import Rate
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.credentials import UserSettings, read_password, read_secret
from wearwatch.drivers.errors import DriverSettingError

_URL = re.compile(r"opc\.tcp://([\w.-]+|\[[\da-fA-F:]+\])(?::(\d{1,5}))?(/[!-~]*)?", re.ASCII)
_PORT = 4840


class OpcUaInput(Input, frozen=True, kw_only=True):
    node: Annotated[
        str,
        Meta(
            min_length=1,
            description="Its id, such as ns=3;i=1002, or its path from Objects, such as PLC/Force",
        ),
    ]


class OpcUaSettings(UserSettings, frozen=True, kw_only=True):
    url: Annotated[str, Meta(description="The server's, such as opc.tcp://plc-1:4840")]
    rate: Annotated[Rate, Meta(description="Samples a second; for arrays, those within one")]
    channels: Annotated[
        tuple[OpcUaInput, ...], Meta(min_length=1, max_length=256, description="What to read")
    ]
    poll: Annotated[bool, Meta(description="Ask for each sample, and do not subscribe")] = False
    every: Annotated[
        float, Meta(ge=0.01, le=86_400, description="For arrays: seconds between looks at them")
    ] = 1.0
    timeout: Annotated[float, Meta(ge=0.1, le=30, description="Seconds to wait for a reply")] = 4.0
    cert_file: Annotated[
        str | None, Meta(description="This device's certificate. With it, Sign & Encrypt is used")
    ] = None
    key_file: Annotated[
        str | None, Meta(description="Its unencrypted key, if not in `cert_file`")
    ] = None
    server_cert_file: Annotated[
        str | None, Meta(description="The server's own certificate. No other is trusted")
    ] = None
    policy: Annotated[
        Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"],
        Meta(description="For Sign & Encrypt"),
    ] = "Basic256Sha256"


@dataclass(frozen=True)
class Identity:
    url: str
    """With its port."""
    password: str | None = field(repr=False)
    keys: dict[str, bytes] = field(repr=False)
    """The three files of Sign & Encrypt by their settings' names, or none."""


def read_identity(settings: OpcUaSettings, folder: Path) -> Identity:
    parts = _URL.fullmatch(settings.url)
    if not parts or not 0 < (port := int(parts[2] or _PORT)) < 2**16:
        raise DriverSettingError("url", "must be opc.tcp://HOST:PORT, with no login in it")
    names = {
        "cert_file": settings.cert_file,
        "key_file": settings.key_file or settings.cert_file,
        "server_cert_file": settings.server_cert_file,
    }
    if any(names.values()) and (lacking := [key for key, it in names.items() if not it]):
        raise DriverSettingError(lacking[0], "is missing, and Sign & Encrypt needs it; add it")
    keys = {key: read_secret(key, folder / it) for key, it in names.items() if it}
    password = read_password(settings, folder, parts[1].strip("[]"), secure=bool(keys))
    return Identity(f"opc.tcp://{parts[1]}:{port}{parts[3] or ''}", password, keys)
