"""All that the uplink needs to connect."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from wearwatch.agent.config.schema import MqttSettings
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.broker import Login, read_login
from wearwatch.drivers.errors import DriverSettingError
from wearwatch.models.errors import SettingError

_PREFIX = re.compile(r"(?!\$)(?=.{1,128}\Z)[^/+#\x00-\x1f\x7f-\x9f]+(/[^/+#\x00-\x1f\x7f-\x9f]+)*")


@dataclass(frozen=True)
class Access(Login):
    settings: MqttSettings = field(kw_only=True)

    @property
    def address(self) -> str:
        return self.settings.address

    def topics(self, agent: str) -> Topics:
        return Topics(agent, self.settings.topic_prefix)

    def client_id(self, agent: str, purpose: str = "") -> str:
        """Each of an agent's connections has its own."""
        stem = self.settings.client_id or f"wearwatch-{agent}"
        return f"{stem}-{purpose}" if purpose else stem


def read_access(settings: MqttSettings, folder: Path) -> Access:
    if not _PREFIX.fullmatch(settings.topic_prefix):
        rule = (
            'must be like "plant/wearwatch/v1": up to 128 characters, with no +, # or empty level'
        )
        raise SettingError("mqtt.topic_prefix", rule)
    try:
        login = read_login(settings, folder)
    except DriverSettingError as error:
        raise SettingError(f"mqtt.{error.key}", error.problem) from None
    return Access(login.password, login.certificates, login.tls, login.expires, settings=settings)
