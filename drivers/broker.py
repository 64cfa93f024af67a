"""How to reach an MQTT broker and prove who we are, for the `mqtt` driver and the uplink."""

import base64
import hashlib
import re
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from wearwatch.drivers.credentials import UserSettings, read_password, read_secret
from wearwatch.drivers.errors import DriverSettingError

if TYPE_CHECKING:
    import ssl

_WARNING_DAYS = 30
_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END")
# X.509's Validity, of which this takes the second time. `ssl` shows the fields only of a peer's
# certificate, and a library that reads them is more than a device should have to load.
_VALIDITY = re.compile(rb"\x30[\x1e-\x22][\x17\x18][\r\x0f]\d+Z[\x17\x18][\r\x0f](\d{12,14})Z")


class BrokerSettings(UserSettings, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1, description="The broker's name or address")]
    port: Annotated[
        Annotated[int, Meta(ge=1, le=65535)] | None,
        Meta(description="Default: 1883, or 8883 with TLS; 80 or 443 for a WebSocket"),
    ] = None
    tls: Annotated[
        bool | None,
        Meta(description="Encrypt, and verify the broker. Default: if a certificate is named"),
    ] = None
    ca_file: Annotated[
        str | None, Meta(description="A private CA to trust in place of the system's")
    ] = None
    cert_file: Annotated[str | None, Meta(description="This device's certificate, as PEM")] = None
    key_file: Annotated[
        str | None, Meta(description="Its unencrypted key, if not in `cert_file`")
    ] = None
    keepalive: Annotated[
        int, Meta(ge=1, le=3600, description="Seconds; a dead link shows within twice this")
    ] = 30
    client_id: Annotated[
        Annotated[str, Meta(min_length=1, max_length=128)] | None,
        Meta(description="For a broker that prescribes it. No other client may have it"),
    ] = None
    websocket: Annotated[
        str | None, Meta(description="Connect by WebSocket, to this path, such as `/mqtt`")
    ] = None
    alpn: Annotated[
        Annotated[str, Meta(min_length=1, max_length=255)] | None,
        Meta(description="The protocol to name in the TLS handshake, such as `x-amzn-mqtt-ca`"),
    ] = None

    @property
    def secure(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file or self.key_file)

    @property
    def real_port(self) -> int:
        plain, secure = (80, 443) if self.websocket else (1883, 8883)
        return self.port or (secure if self.secure else plain)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.real_port}"


@dataclass(frozen=True)
class Login:
    password: str | None = field(default=None, repr=False)
    certificates: bytes = field(default=b"", repr=False)
    """A digest of the files, so that a reload notices renewed ones."""
    tls: "ssl.SSLContext | None" = field(default=None, compare=False)
    expires: datetime | None = None
    """When this device's certificate does."""
    settings: BrokerSettings = field(kw_only=True)

    def expiry(self, days: float = _WARNING_DAYS) -> str | None:
        """A warning, if its certificate has under so many days left."""
        if self.expires is None:
            return None
        left = (self.expires - datetime.now(timezone.utc)).total_seconds() / 86_400
        verb = "expires" if left > 0 else "expired"
        said = f"this device's certificate {verb} on {self.expires:%Y-%m-%d}; renew `cert_file`"
        return said if left < days else None


def read_login(settings: BrokerSettings, folder: Path) -> Login:
    if any(it in settings.host for it in "/@ "):
        raise DriverSettingError("host", "must be a name or address alone, not a URL")
    files = {
        key: folder / name
        for key in ("ca_file", "cert_file", "key_file")
        if (name := getattr(settings, key))
    }
    if files and settings.tls is False:
        raise DriverSettingError("tls", "is false, but a certificate is named; remove one of them")
    for key, form, rule in (
        ("websocket", r"/[!-~]*", 'must be a path alone, such as "/mqtt"'),
        ("alpn", r"[!-~]+", "must be one name, in ASCII"),
        ("client_id", r"[^\x00-\x1f\x7f-\x9f]+", "must hold no control code"),
    ):
        if (value := getattr(settings, key)) is not None and not re.fullmatch(form, value):
            raise DriverSettingError(key, rule)
    if settings.alpn and not settings.secure:
        raise DriverSettingError("alpn", "is part of TLS; set `tls = true`, or name a `ca_file`")
    contents = {key: read_secret(key, path) for key, path in files.items()}
    digest = hashlib.sha256(b"".join(contents.values())).digest()
    tls = _tls(files, settings.alpn) if settings.secure else None
    expires = _last_day(contents.get("cert_file", b""))
    password = read_password(settings, folder, settings.host, secure=settings.secure)
    return Login(password, digest, tls, expires, settings=settings)


def _last_day(chain: bytes) -> datetime | None:
    """Of its first certificate, which OpenSSL has found sound."""
    first = _CERTIFICATE.search(chain)
    if not (validity := first and _VALIDITY.search(base64.b64decode(first[1]))):
        return None
    # RFC 5280 writes the years from 1950 to 2049 in two digits.
    text = validity[1].decode()
    text = text if len(text) == 14 else f"{20 if text < '50' else 19}{text}"
    return datetime.strptime(f"{text}Z", "%Y%m%d%H%M%S%z")


def _tls(files: dict[str, Path], alpn: str | None) -> "ssl.SSLContext":
    import ssl

    if "key_file" in files and "cert_file" not in files:
        raise DriverSettingError("cert_file", "is missing, and key_file needs it; add it")
    try:
        context = ssl.create_default_context(cafile=files.get("ca_file"))
    except OSError:
        raise DriverSettingError("ca_file", "holds no certificate; give it as PEM") from None
    try:
        if "cert_file" in files:
            # With no password given, OpenSSL would stop to ask for one on the terminal.
            context.load_cert_chain(files["cert_file"], files.get("key_file"), password="")
    except OSError:
        raise DriverSettingError(
            "cert_file", "does not load; give a PEM certificate and its own unencrypted key"
        ) from None
    if alpn:
        context.set_alpn_protocols([alpn])
    return context
