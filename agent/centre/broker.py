"""Reaches the broker for someone at a keyboard."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wearwatch.agent.config.access import Access, read_access
from wearwatch.agent.config.load import mqtt_of
from wearwatch.agent.config.schema import MqttSettings
from wearwatch.agent.config.tables import blamed_on
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.commands import LARGEST_RECORDING
from wearwatch.agent.messages.status import LONGEST_STATUS
from wearwatch.drivers.connection import Connection, connect, passing_id
from wearwatch.drivers.link_errors import LinkError, UnreachableError


def access_for(broker: tuple[str, int] | None, config: Path) -> Access:
    if broker:
        return Access(settings=MqttSettings(host=broker[0], port=broker[1]))
    if not config.exists():
        raise AgentError(
            f"{config}: there is no such file; give --broker, or -c with an [mqtt] table"
        )
    with blamed_on(config):
        return read_access(mqtt_of(config), config.absolute().parent)


@contextmanager
def joined(access: Access) -> Iterator[Connection]:
    """Under a name of its own, so that many people can be connected at once."""
    stem, longest = access.settings.client_id, max(LONGEST_STATUS, LARGEST_RECORDING)
    connection = connect(access, passing_id(f"{stem}-") if stem else passing_id(), longest=longest)
    try:
        yield connection
    finally:
        connection.part()


def unreachable(access: Access, error: LinkError) -> AgentError:
    cause, _, cure = str(error).partition("; ")
    if not (access.tls or access.settings.username or isinstance(error, UnreachableError)):
        cure = "; ".join(filter(None, (cure, "for a login or TLS, give -c and not --broker")))
    cure = cure or "check --broker, or the config's [mqtt]"
    return AgentError(f"the broker at {access.address}: {cause}; {cure}")
