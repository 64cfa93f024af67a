"""How a connection to a broker fails, and what a user should check then."""

# By a word of the failure.
_CURES = {
    "authorized": "check `username` and the password, or this device's certificate",
    "password": "check `username` and the password",
    "Retain": "set `retain_available true` there: `status` and `health` are retained",
    "QoS": "allow QoS 1 there, on which delivery rests",
    "identifier": "check `client_id`, and that `keepalive` is within the broker's limit",
    "WebSocket": "check `websocket`, `port` and `tls`",
    "ALERT": "check `cert_file`, `alpn`, and that the broker trusts the certificate's issuer",
    "CERTIFICATE": "check `ca_file`, that `host` is the name in its certificate, and the clock",
    "SSL": "check `tls`, `port` and `cert_file`",
    "Connection reset": "check `tls` and `port`",
    "Connection refused": "check `port`, and that the broker runs and listens on that address",
    "Name ": "check `host`, and this device's DNS",
    "name resolution": "check `host`, and this device's DNS",
}


class LinkError(Exception):
    """The connection could not be made, or is gone."""

    def with_cure(self) -> str:
        """In terms of the broker's settings, unless it has a cure already."""
        cause = str(self)
        cures = (cure for word, cure in _CURES.items() if word in cause)
        usual = "" if "; " in cause else "check `host`, `port`, the network and any firewall"
        return "; ".join(filter(None, (cause, next(cures, usual))))


class UnreachableError(LinkError):
    """Nothing was said to the broker, as there was no way to it."""


class NoGreetingError(LinkError):
    """The broker took the connection and did not answer, as some do to a version they lack."""


class OldBrokerError(LinkError):
    """The broker said that it does not speak this version."""


class SubscriptionError(LinkError):
    """The broker refuses one. The connection is still good."""
