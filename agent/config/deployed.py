"""Models that came by command. One stands in for the config's until it is rolled back.

They are in `models/` beside the store. One small file names them, and replacing that is the only
step that changes which model runs, so a kill at any moment leaves a whole one.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import msgspec

from wearwatch.agent.durable import replace_file

_FOLDER, _FILE = "models", "deployed.json"
# The running one, and those that it can be rolled back to.
DEPTH = 3


class Stack(msgspec.Struct, frozen=True):
    over: str | None
    """The id of the config's model. When the config names another, that is newer, and wins."""
    ids: tuple[Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]+$")], ...]
    """Newest first."""


class _Saved(msgspec.Struct):
    version: int
    assets: dict[str, Stack]


class Deployed:
    def __init__(self, state_dir: Path) -> None:
        self.folder = state_dir / _FOLDER
        self.stacks: dict[str, Stack] = {}
        self.trouble: str | None = None
        try:
            self.stacks = msgspec.json.decode(
                (self.folder / _FILE).read_bytes(), type=_Saved
            ).assets
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            pass  # Whoever checks a config need not be able to read the store.
        except (OSError, msgspec.DecodeError) as error:
            self.trouble = f"{self.folder / _FILE} is damaged ({error}), so the config's models run"

    def ids(self, asset: str, over: str | None) -> tuple[str, ...]:
        stack = self.stacks.get(asset)
        return stack.ids if stack and stack.over == over else ()

    def paths(self, asset: str, over: str | None) -> Iterator[Path]:
        return map(self.path, self.ids(asset, over))

    def path(self, model: str) -> Path:
        return self.folder / f"{model}.wwm"

    def rename(self, old: str, new: str) -> bool:
        """Whether there was anything under the old name."""
        if stack := self.stacks.pop(old, None):
            self.stacks[new] = stack
        return bool(stack)

    def save(self) -> None:
        replace_file(self.folder / _FILE, msgspec.json.encode(_Saved(1, self.stacks)))

    def tidy(self) -> None:
        """Remove the files that no asset can come back to."""
        if self.trouble:
            return
        wanted = {self.path(it) for stack in self.stacks.values() for it in stack.ids}
        with suppress(OSError):
            for path in set(self.folder.glob("*.wwm")) - wanted:
                path.unlink()
