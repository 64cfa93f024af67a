"""Finds a life that comes twice, since a score on what a model has seen means nothing."""

from collections.abc import Iterator, Sequence

from wearwatch.agent.desk.playback import Measured, fingerprint
from wearwatch.agent.errors import AgentError


def copies(units: Sequence[Measured]) -> Iterator[tuple[int, str]]:
    """The place of each that repeats an earlier one, with what to say of it."""
    first: dict[str, int] = {}
    for place, unit in enumerate(units):
        if (twin := first.setdefault(fingerprint(unit.measurements), place)) < place:
            yield place, f"it is the same life as {units[twin].label}; give it once"


def refuse_copies(units: Sequence[Measured]) -> None:
    """Among the units, and between them and the lives that their model was trained on."""
    if model := units[0].plan.model:
        for unit in units:
            if fingerprint(unit.measurements) in model.model.training.get("fingerprints", ()):
                raise AgentError(
                    f"{unit.label}: {model.path} was trained on it; score other units, or leave "
                    "out --model to have each unit left out in turn"
                )
    for place, problem in copies(units):
        raise AgentError(f"{units[place].label}: {problem}")
