"""The config's own settings. Drivers and models declare theirs."""

from typing import Annotated, Any

from msgspec import Meta, Struct, field

from wearwatch.agent.config.own import AgentSettings
from wearwatch.agent.messages.topics import PREFIX
from wearwatch.drivers.broker import BrokerSettings
from wearwatch.models.settings import AssetSettings


class MqttSettings(BrokerSettings, frozen=True, kw_only=True):
    heartbeat: Annotated[
        float, Meta(ge=0.1, le=86400, description="Seconds between refreshes of retained topics")
    ] = 60
    topic_prefix: Annotated[
        str, Meta(description="The levels of each topic before the agent's id")
    ] = PREFIX


class SparkplugSettings(Struct, frozen=True, kw_only=True):
    group: Annotated[str, Meta(description="The Sparkplug group that this edge node is in")]
    primary_host: Annotated[
        str | None, Meta(description="A host application's id; nothing is born until it is online")
    ] = None
    datatypes: Annotated[
        bool, Meta(description="Repeat each metric's type in DDATA, for a host that needs it")
    ] = False


class CommandSettings(Struct, frozen=True, kw_only=True):
    public_key: Annotated[
        Annotated[str, Meta(min_length=1)]
        | Annotated[tuple[str, ...], Meta(min_length=1, max_length=16)],
        Meta(description="A file from `wearwatch keygen`, relative to the config; or a list"),
    ]


class SourceSettings(Struct, frozen=True, kw_only=True):
    """What every source has. Its other keys belong to its driver."""

    driver: Annotated[
        str,
        Meta(description="serial, modbus, daqhats, nidaqmx, iio, opcua, mqtt, replay or simulator"),
    ]
    silent_after: Annotated[
        Annotated[float, Meta(ge=0.5, le=10**7)] | None,
        Meta(description="Seconds without a sample that are a fault. Default: 10, or ten samples"),
    ] = None


class Asset(AssetSettings, frozen=True, kw_only=True):
    source: Annotated[str, Meta(description="The source that it is measured through")]
    model: Annotated[
        str | None, Meta(description="A file from `wearwatch train`, relative to the config")
    ] = None
    was: Annotated[
        str | None, Meta(description="Its earlier name, whose state and history it takes over")
    ] = None


class Config(Struct, frozen=True, kw_only=True):
    """Sources and assets stay raw here, so that `status` can read a config without numpy."""

    agent: AgentSettings
    mqtt: MqttSettings | None = None
    sparkplug: SparkplugSettings | None = None
    commands: CommandSettings | None = None
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    assets: dict[str, dict[str, Any]] = field(default_factory=dict)
