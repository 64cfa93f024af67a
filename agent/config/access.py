"""All that the uplink needs to connect."""

from dataclasses import dataclass, field
from pathlib import Path

from wearwatch.agent.config.schema import MqttSettings
from wearwatch.drivers.broker import Login, read_login
from wearwatch.drivers.errors import DriverSettingError
from wearwatch.models.errors import SettingError


@dataclass(frozen=True)
class Access(Login):
    settings: MqttSettings = field(kw_only=True)

    @property
    def address(self) -> str:
        return self.settings.address


def read_access(settings: MqttSettings, folder: Path) -> Access:
    try:
        login = read_login(settings, folder)
    except DriverSettingError as error:
        raise SettingError(f"mqtt.{error.key}", error.problem) from None
    return Access(login.password, login.certificates, login.tls, settings=settings)
