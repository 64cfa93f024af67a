"""Errors that are the user's to mend."""

from collections.abc import Iterator
from contextlib import contextmanager

from wearwatch.drivers.errors import DriverError
from wearwatch.models.errors import ModelError, SettingError


class AgentError(Exception):
    """The message is one line: the file, the place, the cause and the cure."""


USER_ERRORS = (AgentError, DriverError, ModelError, SettingError)


@contextmanager
def needs_centre() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise AgentError(
            f"that needs {error.name or error}; install the `centre` extra: pip install '.[centre]'"
        ) from None
