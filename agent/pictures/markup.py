"""The page's HTML. Any string that is not `Html` is text, and is escaped on its way in."""

import html
from collections.abc import Iterable, Sequence

from wearwatch.agent import VERSION
from wearwatch.agent.pictures.style import STYLE
from wearwatch.agent.terminal.text import printable

# The browser then runs no script and fetches nothing, whatever the page may hold.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Markup that is ready for the page."""

    def __html__(self) -> str:
        """So that a template does not escape it again."""
        return self


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(it if isinstance(it, Html) else html.escape(printable(it)) for it in parts))


def tag(name: str, /, *parts: str, **attributes: str) -> Html:
    """`kind` is the class."""
    written = "".join(
        f' {"class" if key == "kind" else key}="{joined([value])}"'
        for key, value in attributes.items()
        if value
    )
    return Html(f"<{name}{written}>{joined(parts)}</{name}>")


def badge(state: str) -> Html:
    return tag("span", state, kind=f"badge {state}")


def table(head: Sequence[str], rows: Iterable[Sequence[str]], numbers: Iterable[int] = ()) -> Html:
    """`numbers` are the places of the columns to set flush right."""
    right = set(numbers)

    def line(cell: str, cells: Sequence[str]) -> Html:
        # On a phone a row is a paragraph, in which each cell needs its heading.
        titles = head if head and cell == "td" else [""] * len(cells)
        own = ({"kind": "number" * (at in right), "data-title": it} for at, it in enumerate(titles))
        return tag("tr", *(tag(cell, it, **more) for it, more in zip(cells, own, strict=True)))

    lines = [line("td", it) for it in rows]
    if not lines:
        return Html()
    heading = tag("thead", line("th", head)) if head else ""
    return tag(
        "div",
        tag("table", heading, tag("tbody", *lines)),
        kind="scroll" if head else "scroll terms",
    )


def panel(title: str, caption: str, *parts: str) -> Html:
    """Nothing, if there is nothing to show."""
    if not any(parts):
        return Html()
    explained = tag("p", caption, kind="caption") if caption else ""
    return tag("div", tag("h3", title), explained, *parts, kind="panel")


def beside(*panels: Html) -> Html:
    return tag("div", *panels, kind="beside") if any(panels) else Html()


def section(title: str, *parts: str, anchor: str = "") -> Html:
    return tag("section", tag("h2", title), *parts, id=anchor) if any(parts) else Html()


def folded(title: str, *parts: str) -> Html:
    return tag("details", tag("summary", title), *parts) if any(parts) else Html()


def notes(sentences: Iterable[str]) -> Html:
    return joined(tag("p", it, kind="note") for it in sentences)


def page(title: str, subtitle: str, summary: Iterable[str], sections: Iterable[str]) -> str:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{tag('title', title)}<style>{STYLE}</style>"
    )
    body = tag(
        "main",
        tag("header", tag("h1", title), tag("p", subtitle, kind="caption")),
        tag("section", *summary, kind="summary"),
        *sections,
        tag("footer", f"Made by wearwatch {VERSION}, which only advises."),
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'
