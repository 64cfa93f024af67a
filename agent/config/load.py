"""Checks a config file as far as that needs no numpy."""

import re
from dataclasses import dataclass
from pathlib import Path

from wearwatch.agent.config.schema import Config, MqttSettings
from wearwatch.agent.config.tables import blamed_on, read_tables
from wearwatch.agent.config.validate import validated
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.topics import NAME
from wearwatch.models.errors import SettingError

_LEVEL = re.compile(r"[^/+#\x00-\x1f\x7f-\x9f]{1,64}")
_RESERVED = ("status", "commands", "replies")


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    config: Config

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def state_dir(self) -> Path:
        return self.folder / self.config.agent.state_dir

    @property
    def store_bytes(self) -> int:
        return int(self.config.agent.store_mb * 2**20)

    @property
    def renamed(self) -> dict[str, str]:
        """The assets that have an earlier name, each with it."""
        assets = self.config.assets.items()
        return {name: it["was"] for name, it in assets if isinstance(it.get("was"), str)}


def load_config(path: Path) -> ConfigFile:
    """Check all but the insides of sources and assets, which `plan` does."""
    with blamed_on(path):
        config = validated(read_tables(path), Config)
        _check_name("agent.id", config.agent.id)
        for section, names in (("sources", config.sources), ("assets", config.assets)):
            for name in names:
                _check_name(section, name)
        for key in ("sparkplug", "commands"):
            if getattr(config, key) and not config.mqtt:
                raise SettingError(key, "needs a broker; add an [mqtt] table")
        for key in ("group", "primary_host"):
            if (level := getattr(config.sparkplug, key, None)) is not None and not _LEVEL.fullmatch(
                level
            ):
                raise SettingError(
                    f"sparkplug.{key}", "must be 1 to 64 characters, with no / + or #"
                )
        if "was" in config.defaults:
            raise SettingError("defaults.was", "is one asset's earlier name; move it to that asset")
        for name in _RESERVED:
            if name in config.assets:
                raise SettingError(
                    "assets", f"{name!r} is one of the agent's own topics; rename it"
                )
        file, taken = ConfigFile(path, config), set(config.assets)
        for name, old in file.renamed.items():
            _check_name(f"assets.{name}.was", old)
            if old in taken:
                problem = f"{old!r} is the name, or the `was`, of an asset here; remove one of them"
                raise SettingError(f"assets.{name}.was", problem)
            taken.add(old)
    return file


def mqtt_of(path: Path) -> MqttSettings:
    """From `[mqtt]` alone, which is all that a control centre's file need hold."""
    if "mqtt" not in (tables := read_tables(path)):
        raise AgentError(f"{path}: it has no [mqtt] table; add one, or give --broker")
    with blamed_on(path):
        return validated(tables["mqtt"], MqttSettings, "mqtt")


def _check_name(key: str, name: str) -> None:
    if not NAME.fullmatch(name):
        raise SettingError(
            key, f"{name[:70]!r} cannot be part of a topic; use up to 64 letters, digits, - _ and ."
        )
