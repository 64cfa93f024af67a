"""Ed25519 keys, in PEM files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from wearwatch.agent.errors import AgentError
from wearwatch.drivers.encoding import encoding_of

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

_MOST_BYTES = 65_536
_BEGIN = b"-----BEGIN"


@dataclass(frozen=True)
class PublicKey:
    raw: bytes

    def signed(self, content: bytes, signature: bytes) -> bool:
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

        try:
            Ed25519PublicKey.from_public_bytes(self.raw).verify(signature, content)
        except InvalidSignature:
            return False
        return True


def generate(private: Path, public: Path) -> None:
    _require()
    from cryptography.hazmat.primitives import serialization as pem
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    for path in (private, public):
        if os.path.lexists(path):
            raise AgentError(
                f"{path}: it is already there, and agents may trust it; choose another -o"
            )
    key = Ed25519PrivateKey.generate()
    with open(private, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
        stream.write(
            key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
        )
    public.write_bytes(
        key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    )


def read_public(path: Path) -> list[PublicKey]:
    """Each that the file holds."""
    text = _read(path)
    if b"PRIVATE KEY" in text:
        raise AgentError(
            f"{path}: it is a private key, which no device may hold; name the .pub file"
        )
    return [_public(path, _BEGIN + it) for it in text.split(_BEGIN)[1:] or [text]]


def _public(path: Path, text: bytes) -> PublicKey:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_pem_public_key

    try:
        key = load_pem_public_key(text)
    except Exception:  # The library's errors have no base in common.
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise AgentError(f"{path}: it is no Ed25519 public key; name the .pub file from `keygen`")
    return PublicKey(key.public_bytes_raw())


def read_private(path: Path) -> "Ed25519PrivateKey":
    text = _read(path)
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    try:
        key = load_pem_private_key(text, None)
    except Exception:
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise AgentError(
            f"{path}: it is no plain Ed25519 private key; name the .key file from `keygen`"
        )
    return key


def _read(path: Path) -> bytes:
    _require()
    try:
        with path.open("rb") as stream:
            raw = stream.read(_MOST_BYTES)
    except OSError as error:
        raise AgentError(
            f"{path}: cannot read the key ({error.strerror}); check the path"
        ) from None
    lines = raw.decode(encoding_of(raw), errors="replace").splitlines()
    return "\n".join(filter(None, map(str.strip, lines))).encode()


def _require() -> None:
    try:
        import cryptography  # noqa: F401
    except ImportError:
        raise AgentError(
            "signed commands need cryptography; install the `commands` extra: "
            "pip install '.[commands]'"
        ) from None
