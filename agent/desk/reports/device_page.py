"""The page of `report`: each asset's history, as the device has kept it."""

from collections.abc import Iterator
from pathlib import Path

from wearwatch.agent.config.load import ConfigFile
from wearwatch.agent.desk.reports.assets_page import Chapter, assets_page
from wearwatch.agent.desk.reports.stored import History, read_histories
from wearwatch.agent.desk.reports.stored_waveforms import stored_contrast
from wearwatch.agent.pictures.contrast import Contrast
from wearwatch.agent.pictures.markup import Html, folded, joined, notes, tag
from wearwatch.agent.pictures.panels import changes_panel, life_panels
from wearwatch.agent.store.lock import in_use
from wearwatch.agent.terminal.text import counted, minute
from wearwatch.drivers.errors import DriverError
from wearwatch.models.assessment import format_time
from wearwatch.models.errors import ModelError
from wearwatch.models.modelfile import Model, read_model


def _model_paths(file: ConfigFile) -> list[Path]:
    named = ((file.config.defaults | it).get("model") for it in file.config.assets.values())
    return list(dict.fromkeys(file.folder / it for it in named if isinstance(it, str)))


def device_page(file: ConfigFile, now: float) -> str:
    """A model or a waveform that cannot be read costs its panel, and not the page."""
    folder = file.state_dir
    histories = read_histories(folder, file.config.assets)
    remarks = [] if in_use(folder) else ["The daemon is not running; this is what it last knew."]
    models: list[tuple[str, Model]] = []
    for path in _model_paths(file):
        try:
            models.append((path.name, read_model(path)))
        except ModelError as error:
            remarks.append(f"A model is not shown. {error}.")
    return assets_page(
        f"Machine health at {file.config.agent.id}",
        f"From the device's own history, on {minute(format_time(now))}.",
        [_chapter(folder, *it) for it in histories.items()],
        models,
        remarks,
    )


def _chapter(folder: Path, asset: str, history: History) -> Chapter:
    life = history.life
    contrast, remarks = _contrast(folder, asset, history, life)
    earlier = [
        _earlier(folder, asset, history, it)
        if it in history.traces
        else joined(tag("p", text) for text in _reset(history, it))
        for it in sorted({*history.traces, *history.starts} - {life})
    ]
    more = joined([*(tag("p", it) for it in _reset(history, life)), *reversed(earlier)])
    return Chapter.of(asset, history.traces.get(life), contrast, history.state, remarks, more)


def _earlier(folder: Path, asset: str, history: History, life: int) -> Html:
    trace = history.traces[life]
    contrast, remarks = _contrast(folder, asset, history, life)
    return folded(
        f"Life {life}: {counted(trace.captures, 'capture')}, ending {trace.last.assessment.state}",
        *(tag("p", it) for it in _reset(history, life)),
        notes(remarks),
        life_panels(trace, contrast),
        changes_panel(trace),
    )


def _reset(history: History, life: int) -> Iterator[str]:
    if life > 1 and (start := history.starts.get(life)):
        note = f": {start.note}" if start.note else "."
        yield f"Life {life} began with a reset on {minute(start.time)}{note}"


def _contrast(
    folder: Path, asset: str, history: History, life: int
) -> tuple[Contrast | None, list[str]]:
    try:
        return stored_contrast(folder, asset, life, history.traces.get(life)), []
    except DriverError as error:
        return None, [f"The waveforms are not shown. {error}."]
