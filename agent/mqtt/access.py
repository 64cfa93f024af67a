"""How to reach the broker and prove who we are. Secrets are read here and shown nowhere."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from wearwatch.agent.config.schema import MqttSettings
from wearwatch.drivers.encoding import encoding_of
from wearwatch.models.errors import SettingError

if TYPE_CHECKING:
    import ssl

_MOST_BYTES = 2**20
_LONGEST_PASSWORD = 65535


@dataclass(frozen=True)
class Access:
    settings: MqttSettings
    password: str | None = field(default=None, repr=False)
    certificates: bytes = field(default=b"", repr=False)
    """A digest of the files, so that a reload notices renewed ones."""
    tls: "ssl.SSLContext | None" = field(default=None, compare=False)

    @property
    def address(self) -> str:
        return self.settings.address


def read_access(settings: MqttSettings, folder: Path) -> Access:
    if any(it in settings.host for it in "/@ "):
        raise SettingError("mqtt.host", "must be a name or address alone, not a URL")
    files = {
        key: folder / name
        for key in ("ca_file", "cert_file", "key_file")
        if (name := getattr(settings, key))
    }
    if files and settings.tls is False:
        raise SettingError("mqtt.tls", "is false, but a certificate is named; remove one of them")
    digest = hashlib.sha256(b"".join(_read(key, path) for key, path in files.items())).digest()
    tls = _tls(files) if settings.secure else None
    return Access(settings, _password(settings, folder), digest, tls)


def _password(settings: MqttSettings, folder: Path) -> str | None:
    if settings.password_file and settings.password_credential:
        raise SettingError("mqtt.password_file", "give this or password_credential, not both")
    if settings.password_credential:
        key = "password_credential"
        if "CREDENTIALS_DIRECTORY" not in os.environ:
            raise SettingError(
                f"mqtt.{key}",
                "there is no $CREDENTIALS_DIRECTORY; run under systemd with LoadCredential=, or "
                "set it to the credential's folder",
            )
        path = Path(os.environ["CREDENTIALS_DIRECTORY"], settings.password_credential)
    elif settings.password_file:
        key, path = "password_file", folder / settings.password_file
    else:
        return None
    if not settings.username:
        raise SettingError("mqtt.username", "is missing, and a password needs one; add it")
    raw = _read(key, path)
    password = raw.decode(encoding_of(raw), errors="replace").rstrip("\r\n")
    if not 0 < len(password.encode()) <= _LONGEST_PASSWORD or "\n" in password:
        raise SettingError(f"mqtt.{key}", "must hold the password alone, on one line")
    return password


def _read(key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_MOST_BYTES)
    except OSError as error:
        # Someone may have written the password itself where its file's name belongs.
        what = "it" if key.startswith("password") else path
        raise SettingError(
            f"mqtt.{key}", f"cannot read {what} ({error.strerror}); check the path and its owner"
        ) from None


def _tls(files: dict[str, Path]) -> "ssl.SSLContext":
    import ssl

    if "key_file" in files and "cert_file" not in files:
        raise SettingError("mqtt.cert_file", "is missing, and key_file needs it; add it")
    try:
        context = ssl.create_default_context(cafile=files.get("ca_file"))
    except OSError:
        raise SettingError("mqtt.ca_file", "holds no certificate; give it as PEM") from None
    try:
        if "cert_file" in files:
            # With no password given, OpenSSL would stop to ask for one on the terminal.
            context.load_cert_chain(files["cert_file"], files.get("key_file"), password="")
    except OSError:
        raise SettingError(
            "mqtt.cert_file", "does not load; give a PEM certificate and its own unencrypted key"
        ) from None
    return context
