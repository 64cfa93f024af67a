"""The retained `picture` message: the few numbers that show a finding."""

from typing import Annotated

from msgspec import Meta, Struct

from wearwatch.models.assessment import FailedThrow, Finding

POINTS, MOST_LINES = 100, 600

_Size = Annotated[float, Meta(ge=-1e30, le=1e30)]
_Span = Annotated[float, Meta(gt=0, le=1e9)]
_Place = Annotated[int, Meta(ge=0, le=POINTS)]
_Curve = Annotated[tuple[_Size, ...], Meta(min_length=POINTS, max_length=POINTS)]


class Curve(Struct, frozen=True):
    """One load of a throw, over equal parts of its time."""

    seconds: _Span
    load: _Curve


class ThrowSketch(Struct, frozen=True, kw_only=True):
    """One direction's latest throws, with its reference."""

    direction: str
    regime: str
    load: str
    """What the curves are of, with the unit."""
    usual: Curve
    spread: _Curve
    phases: tuple[_Place, _Place, _Place]
    """The points at which the inrush, unlocking and travel end."""
    locks: bool
    completed: Curve | None
    failed: Curve | None


class Spectrum(Struct, frozen=True, kw_only=True):
    """Of a capture's envelope, in the band that shows most."""

    channel: str
    fault: str
    hz: _Span | None
    """Where the finding's line is in this capture, if it has one."""
    top: _Span
    decibels: Annotated[tuple[_Size, ...], Meta(min_length=2, max_length=MOST_LINES)]
    """Over the noise, in equal steps from 0 to `top` Hz."""


class Picture(Struct, frozen=True, kw_only=True):
    """Of one of an asset's recent captures."""

    schema: int = 1
    agent: str
    asset: str
    life: int
    time: str
    findings: tuple[Finding, ...]
    failed_throw: FailedThrow | None = None
    throws: Annotated[tuple[ThrowSketch, ...], Meta(max_length=4)] = ()
    spectra: Annotated[tuple[Spectrum, ...], Meta(max_length=4)] = ()
