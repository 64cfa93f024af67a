"""A password and keys, from the files that a config names. They are shown nowhere."""

import ipaddress
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from wearwatch.drivers.encoding import encoding_of
from wearwatch.drivers.errors import DriverSettingError

_MOST_BYTES = 2**20
_LONGEST_PASSWORD = 65535


class UserSettings(Struct, frozen=True, kw_only=True):
    username: Annotated[str | None, Meta(description="The name to log in with")] = None
    password_file: Annotated[str | None, Meta(description="A file that holds the password")] = None
    password_credential: Annotated[
        str | None, Meta(description="Or the name of a systemd credential that does")
    ] = None
    password_in_clear: Annotated[
        bool, Meta(description="Let the password go unencrypted to another machine")
    ] = False


def read_password(settings: UserSettings, folder: Path, host: str, *, secure: bool) -> str | None:
    """For a connection to `host`, which is encrypted if it is `secure`."""
    if settings.password_file and settings.password_credential:
        raise DriverSettingError("password_file", "give this or password_credential, not both")
    if settings.password_credential:
        key = "password_credential"
        if "CREDENTIALS_DIRECTORY" not in os.environ:
            raise DriverSettingError(
                key,
                "there is no $CREDENTIALS_DIRECTORY; run under systemd with LoadCredential=, or "
                "set it to the credential's folder",
            )
        path = Path(os.environ["CREDENTIALS_DIRECTORY"], settings.password_credential)
    elif settings.password_file:
        key, path = "password_file", folder / settings.password_file
    else:
        return None
    if not settings.username:
        raise DriverSettingError("username", "is missing, and a password needs one; add it")
    if not (secure or settings.password_in_clear or _is_loopback(host)):
        raise DriverSettingError(
            key,
            f"the password would cross the network to {host} unencrypted; turn encryption on, or "
            "set `password_in_clear = true`",
        )
    raw = read_secret(key, path)
    password = raw.decode(encoding_of(raw), errors="replace").rstrip("\r\n")
    if not 0 < len(password.encode()) <= _LONGEST_PASSWORD or "\n" in password:
        raise DriverSettingError(key, "must hold the password alone, on one line")
    return password


def _is_loopback(host: str) -> bool:
    """No name is looked up, since what it stands for may change."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def read_secret(key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_MOST_BYTES)
    except OSError as error:
        # Someone may have written the password itself where its file's name belongs.
        what = "it" if key.startswith("password") else path
        raise DriverSettingError(
            key, f"cannot read {what} ({error.strerror}); check the path and its owner"
        ) from None
