"""The status table. Every cell is Text, so that no name is ever read as markup."""

from collections.abc import Iterator, Mapping

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from wearwatch.agent.status import AssetDetail, BrokerStatus, Status
from wearwatch.agent.terminal.text import (
    due,
    duration,
    life_left,
    main_reason,
    printable,
    sparkline,
)
from wearwatch.models.assessment import DOUBTFUL_TIME, Assessment, parse_time

STYLES = {"learning": "cyan", "healthy": "green", "faulty": "yellow", "critical": "bold red"}
# Off a terminal nothing should wrap, so that a line can be found with grep.
_UNLIMITED = 500
# Narrower than this, a sparkline shows every second point.
_WIDE = 110


def open_console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _UNLIMITED
    return console


def asset_table(
    latest: Mapping[str, Assessment],
    details: Mapping[str, AssetDetail],
    now: float,
    console: Console,
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title in ("Asset", "State", "Health", "Life left", "Main reason", "Last capture"):
        table.add_column(title, no_wrap=title in ("State", "Health"), overflow="fold")
    for name, detail in details.items():
        assessment = latest.get(name)
        if assessment is None:
            since = "reset; " if detail.life > 1 else ""
            table.add_row(
                Text(printable(name)), Text("waiting", "dim"), "", "", f"{since}no capture yet"
            )
            continue
        style = STYLES[assessment.state]
        points = detail.spark if console.width >= _WIDE else detail.spark[::-2][::-1]
        spark = sparkline(points, plain=console.options.ascii_only)
        age = now - parse_time(assessment.time)
        doubt = DOUBTFUL_TIME in assessment.flags
        table.add_row(
            Text(printable(name)),
            Text(assessment.state, style),
            Text("-")
            if assessment.health is None
            else Text.assemble(f"{assessment.health:.2f} ", (spark, style)),
            life_left(assessment.rul),
            Text(main_reason(assessment)),
            f"{duration(max(age, 0))} ago{' (clock in doubt)' if doubt else ''}",
        )
    return table


def status_view(status: Status, now: float, console: Console) -> Group:
    state = ("running", "green") if status.running else ("not running", "bold red")
    stale = "" if status.running or not status.assets else "; this is what it last knew"
    facts = Table.grid(padding=(0, 2))
    facts.add_column(no_wrap=True)
    facts.add_column(overflow="fold")
    for label, text, style in _facts(status):
        facts.add_row(Text(printable(label)), Text(printable(text), style))
    return Group(
        Text.assemble((printable(status.agent), "bold"), " is ", state, stale),
        "",
        asset_table(status.current(), status.details, now, console),
        "",
        facts,
    )


def _facts(status: Status) -> Iterator[tuple[str, str, str]]:
    for name, source in status.sources.items():
        text = f"{source.state} ({source.driver})" + (f": {source.error}" if source.error else "")
        counts = {"captures lost": source.lost, "gaps": source.gaps, "skipped": source.skipped}
        text += "".join(f"; {count} {what}" for what, count in counts.items() if count)
        yield f"Source {name}", text, "red" if source.error or source.lost else ""
        if source.warning:
            yield "Note", f"{name}: {source.warning}", "yellow"
    yield "Broker", *_broker(status.broker)
    if status.store.error:
        yield "Store", status.store.error, "red"
    if status.store.damaged:
        yield "Store", f"was damaged and set aside as {', '.join(status.store.damaged)}", "yellow"
    if status.config_error:
        yield "Config", f"not reloaded: {status.config_error}", "red"
    for name, assessment in status.current().items():
        if (dates := due(assessment.rul)) != "-":
            yield "Due", f"{name}: {dates}, at its recent rate of use", STYLES[assessment.state]
    for name, detail in status.details.items():
        for note in detail.notes:
            yield "Note", f"{name}: {note}", "yellow"
        if report := detail.faults:
            odd = report.status == "failed" or (report.today and report.today.out_of_line)
            yield "Faults", f"{name}: {report.summary()}", "yellow" if odd else ""


def _broker(broker: BrokerStatus) -> tuple[str, str]:
    if broker.address is None:
        return "none configured", ""
    link = f"connected to {broker.address}" if broker.connected else "not connected"
    text = f"{link}, {broker.queued} queued, {broker.dropped} dropped"
    if broker.error:
        return f"{text}; {broker.error}", "red"
    return text, "" if broker.connected and not broker.dropped else "yellow"
