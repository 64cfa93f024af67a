"""Words what a probe heard: each channel, and each asset's trigger."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearwatch.agent.capture import trigger_of
from wearwatch.agent.commissioning.probe import Probe
from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.terminal.text import sparkline
from wearwatch.drivers.base import Channel, Samples
from wearwatch.models.arrays import noise_level
from wearwatch.models.quality import inspect

_SPARK_POINTS = 24
# Fewer samples than this cannot show that a channel is stuck, or that a rate is off.
_ENOUGH = 20


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "FAIL", ""]
    text: str


def findings(probe: Probe, *, plain: bool) -> Iterator[Finding]:
    """`plain` keeps the sparkline to ASCII."""
    watch, signal = probe.watch, probe.source.driver.signal
    if probe.blocks:
        samples = probe.samples
        count = samples.shape[1]
        measured = f"{watch.measured:.4g} Hz" if watch.measured else "-"
        rows: list[tuple[str, ...]] = [("Channel", "Rate", "Least", "Most", "Noise", "Unit", "")]
        rows += [
            _row(channel, values, measured, plain=plain)
            for channel, values in zip(signal.channels, samples, strict=True)
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield Finding("", "  ".join(map(str.ljust, row, widths)).rstrip())
        yield Finding("ok", f"{count} samples, {watch.gaps} gaps, {watch.skipped} skipped")
        if signal.rate and watch.rate != signal.rate:
            yield Finding(
                "note", f"the hardware runs at {watch.rate:g} Hz, the nearest that it has"
            )
        if watch.warning and count >= _ENOUGH:
            yield Finding("FAIL", watch.warning)
        if watch.gaps:
            yield Finding("note", "a gap spoils its capture; check the cable, or lower `rate`")
        for channel, values in zip(signal.channels, samples, strict=True):
            if np.isnan(values).all() and not probe.error:
                yield Finding("FAIL", f"{channel.name} has no values; check its sensor")
            elif count >= _ENOUGH and (values == values[0]).all():
                yield Finding("note", f"{channel.name} never moved; if it should, check its sensor")
        for asset in probe.source.assets:
            yield from _captures(asset, probe)
    if probe.error:
        yield Finding("FAIL", probe.error)


def _row(channel: Channel, values: Samples, rate: str, *, plain: bool) -> tuple[str, ...]:
    known = values[np.isfinite(values)]
    if not len(known):
        return channel.name, rate, "-", "-", "-", channel.unit, ""
    noise = f"{noise_level(known):.2g}" if len(known) > 2 else "-"
    parts = np.array_split(np.abs(known), min(_SPARK_POINTS, len(known)))
    peaks = np.array([part.max() for part in parts])
    spark = sparkline(((peaks - peaks.min()) / (np.ptp(peaks) or 1)).tolist(), plain=plain)
    return (
        channel.name,
        rate,
        f"{known.min():.5g}",
        f"{known.max():.5g}",
        noise,
        channel.unit,
        spark,
    )


def _captures(asset: AssetPlan, probe: Probe) -> Iterator[Finding]:
    settings, capturer = asset.settings.capture, asset.capturer()
    captures = [it for block in probe.blocks for it in capturer.feed(block)]
    captures += capturer.finish()
    if any(
        inspect(it.samples, stalled=it.stalled, clipped_share=settings.clipped) == "clipped"
        for it in captures
    ):
        yield Finding("note", f"{asset.name}: a capture is clipped; widen the input's range")
    if settings.mode != "stroke":
        cure = "" if captures else "; listen for longer with --seconds"
        yield Finding(
            "ok" if captures else "note", f"{asset.name}: {len(captures)} {settings.mode}s{cure}"
        )
        return
    name, level = trigger_of(settings, asset.signal), capturer.level
    if probe.blocks[0].whole:
        yield Finding("ok", f"{asset.name}: {len(captures)} strokes, already cut")
        return
    magnitude = np.abs(probe.samples[asset.signal.names.index(name)])
    if np.isnan(magnitude).all():
        return
    least, most = np.nanmin(magnitude), np.nanmax(magnitude)
    if level and least >= level[1]:
        yield Finding(
            "FAIL",
            f"{asset.name}: {name} never fell under {level[1]:g}, so no stroke can end; if the "
            f"machine was at rest, raise capture.above well over {most:.3g}, or set the "
            "channel's `offset`",
        )
    elif level and captures:
        lengths = ", ".join(f"{it.samples.shape[1] / it.rate:.1f} s" for it in captures[:4])
        yield Finding(
            "ok",
            f"{asset.name}: the trigger fired, with {name} above {level[0]:g}; {len(captures)} "
            f"{'stroke' if len(captures) == 1 else 'strokes'} ({lengths})",
        )
    else:
        cure = f"lower capture.above from {level[0]:g}" if level else "set capture.above"
        yield Finding(
            "note",
            f"{asset.name}: the trigger did not fire ({name} reached {most:.3g}); throw the points "
            f"while this listens, with --seconds if need be, or {cure}",
        )
