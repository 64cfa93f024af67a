"""The config's own settings. Drivers and models declare theirs."""

from typing import Annotated, Any

from msgspec import Meta, Struct, field

from wearwatch.models.settings import AssetSettings


class AgentSettings(Struct, frozen=True, kw_only=True):
    id: Annotated[str, Meta(description="This device's name in topics; unique on its broker")]
    state_dir: Annotated[
        str, Meta(min_length=1, description="The store's folder, relative to the config")
    ] = "/var/lib/wearwatch"
    store_mb: Annotated[
        float, Meta(ge=1, le=10**6, description="The most that the store takes on disk, in MiB")
    ] = 256


class MqttSettings(Struct, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1, description="The broker's name or address")]
    port: Annotated[
        Annotated[int, Meta(ge=1, le=65535)] | None,
        Meta(description="Default: 1883, or 8883 with TLS"),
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
    username: Annotated[str | None, Meta(description="The name to log in with")] = None
    password_file: Annotated[str | None, Meta(description="A file that holds the password")] = None
    password_credential: Annotated[
        str | None, Meta(description="Or the name of a systemd credential that does")
    ] = None
    keepalive: Annotated[
        int, Meta(ge=1, le=3600, description="Seconds; a dead link shows within twice this")
    ] = 30
    heartbeat: Annotated[
        float, Meta(ge=0.1, le=86400, description="Seconds between refreshes of retained topics")
    ] = 60

    @property
    def secure(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file or self.key_file)

    @property
    def real_port(self) -> int:
        return self.port or (8883 if self.secure else 1883)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.real_port}"


class SourceSettings(Struct, frozen=True, kw_only=True):
    """What every source has. Its other keys belong to its driver."""

    driver: Annotated[str, Meta(description="serial, replay or simulator")]
    silent_after: Annotated[
        Annotated[float, Meta(ge=0.5, le=10**7)] | None,
        Meta(description="Seconds without a sample that are a fault. Default: 10, or ten samples"),
    ] = None


class Asset(AssetSettings, frozen=True, kw_only=True):
    source: Annotated[str, Meta(description="The source that it is measured through")]
    model: Annotated[
        str | None, Meta(description="A file from `wearwatch train`, relative to the config")
    ] = None


class Config(Struct, frozen=True, kw_only=True):
    """Sources and assets stay raw here, so that `status` can read a config without numpy."""

    agent: AgentSettings
    mqtt: MqttSettings | None = None
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)
    assets: dict[str, dict[str, Any]] = field(default_factory=dict)
