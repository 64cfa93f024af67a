"""A command on the wire: a line with the signature, a line of JSON, then any attachment.

The signature is over `_PURPOSE` and all that follows its own line, byte for byte.
"""

import base64
from collections.abc import Callable
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from wearwatch.agent.commands.keys import PublicKey
from wearwatch.agent.daemon.control import LONGEST_NOTE
from wearwatch.agent.errors import AgentError

LARGEST_ATTACHMENT = 4 * 2**20
LONGEST_LIFE = 86_400

# So that nothing which the key signs for another purpose can pass for a command.
_PURPOSE = b"wearwatch command\n"
_LONGEST_HEAD = 16_384

Id = Annotated[str, Meta(pattern=r"^[0-9a-f]{32}$")]
Moment = Annotated[float, Meta(ge=0, le=2e11)]


class RefusalError(AgentError):
    """Why a command is not carried out, in one line with the cure."""

    id: str | None = None
    """The id that it claims, where that can be read."""


class Command(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The signed line of a message on `commands`. Times are Unix time."""

    schema: Literal[1] = 1
    id: Id
    agent: str
    issued: Moment
    expires: Moment
    action: Literal["reset", "waveform", "deploy", "rollback"]
    asset: Annotated[str, Meta(max_length=64)]
    note: Annotated[str, Meta(max_length=LONGEST_NOTE)] = ""
    """For `reset`: what was done."""
    seq: int | None = None
    healthy: bool = False
    """For `waveform`: that nearest this `seq`, or the healthy one. Else the last alarm's."""


class Reply(msgspec.Struct, frozen=True, kw_only=True):
    """A message on `replies`."""

    schema: int = 1
    id: Id
    agent: str
    ok: bool
    text: str
    recording: bytes | None = None
    """For `waveform`: an .npz file."""


class _Claim(msgspec.Struct):
    id: Id


def seal(command: Command, attachment: bytes, sign: Callable[[bytes], bytes]) -> bytes:
    content = msgspec.json.encode(command) + b"\n" + attachment
    return base64.b64encode(sign(_PURPOSE + content)) + b"\n" + content


def unseal(message: bytes, key: PublicKey) -> tuple[Command, bytes]:
    """The command and its attachment, or RefusalError."""
    signature, head, *_ = (*message[:_LONGEST_HEAD].split(b"\n", 2), b"")
    try:
        if len(message) > LARGEST_ATTACHMENT + _LONGEST_HEAD:
            raise RefusalError(f"it is over {LARGEST_ATTACHMENT >> 20} MiB; send a smaller model")
        try:
            sound = key.signed(
                _PURPOSE + message[len(signature) + 1 :], base64.b64decode(signature)
            )
        except ValueError:
            sound = False
        if not sound:
            raise RefusalError("it is unsigned, altered, or signed by another key; check --key")
        try:
            return msgspec.json.decode(head, type=Command), message[
                len(signature) + len(head) + 2 :
            ]
        except msgspec.DecodeError as error:
            raise RefusalError(
                f"this agent does not know such a command ({error}); upgrade it"
            ) from None
    except RefusalError as refusal:
        refusal.id = _claimed_id(head)
        raise


def _claimed_id(head: bytes) -> str | None:
    try:
        return msgspec.json.decode(head, type=_Claim).id
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        return None
