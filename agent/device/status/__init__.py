"""Finds out an agent's status: from the daemon if it answers, else from its store."""

from contextlib import suppress
from pathlib import Path

from wearwatch.agent.config.own import state_dir_of
from wearwatch.agent.device.control import Request, ask
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.status import Status

_ANSWER_SECONDS = 3.0


def inquire(config: Path) -> Status:
    with suppress(AgentError):
        reply = ask(state_dir_of(config), Request("status"), _ANSWER_SECONDS)
        if reply and reply.status:
            return reply.status
    # Late, since the store and the whole config's declaration are slow to import.
    from wearwatch.agent.device.status.last_known import last_known

    return last_known(config)
