"""Errors that are the user's to mend."""

from wearwatch.drivers.errors import DriverError
from wearwatch.models.errors import ModelError, SettingError


class AgentError(Exception):
    """The message is one line: the file, the place, the cause and the cure."""


USER_ERRORS = (AgentError, DriverError, ModelError, SettingError)
