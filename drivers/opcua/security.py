"""Sign & Encrypt, with the one server certificate that the config trusts."""

from collections.abc import Mapping
from datetime import datetime, timezone

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from wearwatch.drivers.errors import DriverError

_DER = serialization.Encoding.DER
_PEM = b"-----BEGIN"


async def secure(client: Client, policy: str, files: Mapping[str, bytes]) -> None:
    own, server = (_certificate(key, files[key]) for key in ("cert_file", "server_cert_file"))
    # A server refuses a client whose name is not the one in its certificate.
    names = (it.value for it in own.extensions if isinstance(it.value, x509.SubjectAlternativeName))
    uris = [uri for it in names for uri in it.get_values_for_type(x509.UniformResourceIdentifier)]
    if not uris:
        raise DriverError("`cert_file` has no URI among its alternative names; make one that has")
    client.application_uri = uris[0]
    await client.set_security(
        getattr(security_policies, f"SecurityPolicy{policy}"),
        own.public_bytes(_DER),
        _key(files["key_file"], own),
        server_certificate=server.public_bytes(_DER),
        mode=ua.MessageSecurityMode.SignAndEncrypt,
    )


async def mismatch(url: str, timeout: float, policy: str, files: Mapping[str, bytes]) -> str | None:
    """Why a server refused, if what it offers shows that. Most hang up and give no reason."""
    offered = await Client(url, timeout).connect_and_get_server_endpoints()
    if not files:
        plain = any(it.SecurityMode == ua.MessageSecurityMode.None_ for it in offered)
        return None if plain else "it wants Sign & Encrypt; set `cert_file` and `server_cert_file`"
    policies = {
        (it.SecurityPolicyUri or "").rpartition("#")[2].replace("_", ""): it
        for it in offered
        if it.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt
    }
    if policy not in policies:
        return f"for Sign & Encrypt it offers {sorted(policies)!r}; check `policy`"
    trusted = _certificate("server_cert_file", files["server_cert_file"]).public_bytes(_DER)
    # Its issuers may follow it.
    if not (policies[policy].ServerCertificate or b"").startswith(trusted):
        return "its certificate is not the trusted one; check `server_cert_file`"
    last_day = _certificate("cert_file", files["cert_file"]).not_valid_after_utc
    if last_day < datetime.now(timezone.utc):
        return f"this device's certificate expired on {last_day:%Y-%m-%d}; renew `cert_file`"
    return None


def _certificate(key: str, raw: bytes) -> x509.Certificate:
    try:
        return (x509.load_pem_x509_certificate if _PEM in raw else x509.load_der_x509_certificate)(
            raw
        )
    except ValueError:
        raise DriverError(f"`{key}` holds no certificate; give it as PEM or DER") from None


def _key(raw: bytes, certificate: x509.Certificate) -> bytes:
    load = serialization.load_pem_private_key if _PEM in raw else serialization.load_der_private_key
    try:
        key = load(raw, None)
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise DriverError("`key_file` does not load; give the unencrypted RSA key of `cert_file`")
    return key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
