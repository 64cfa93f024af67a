"""The envelope spectrum of a worn capture, with the harmonics that its findings name."""

from typing import Any

import numpy as np

from wearwatch.agent.pictures.canvas import WIDE, drawing, label, legend, svg
from wearwatch.agent.pictures.contrast import Contrast
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import INK, WORN
from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Finding
from wearwatch.models.features.envelopes import Envelopes
from wearwatch.models.features.knocks import height_of
from wearwatch.models.features.prominence import FINE

_MARKED = np.arange(1, 6)
# A kept capture may be a later one than the finding's, and its speed this much another.
_MOVED = 1 + np.linspace(-0.02, 0.02, 161)
# A capture is drawn from at most this many knocks, which sets the picture's points.
_MOST_KNOCKS = 400


def envelope_picture(contrast: Contrast) -> Html:
    names, worn = [it.name for it in contrast.channels], contrast.worn
    shown = [
        (it, drawn)
        for it in worn.findings
        if it.hz and it.channel in names
        if (
            drawn := _plainest(
                worn.capture.samples[names.index(it.channel)], worn.capture.rate, it.hz
            )
        )
    ]
    if not shown:
        return Html()
    with drawing(WIDE, 0.3 + 2.2 * len(shown)) as figure:
        for axes, (finding, drawn) in zip(
            figure.subplots(len(shown), squeeze=False).flat, shown, strict=True
        ):
            _draw(axes, finding, worn.title, *drawn)
        return svg(figure, "The envelope spectrum, with the named harmonics")


def _plainest(samples: Array, rate: float, hz: float) -> tuple[Array, Array, float] | None:
    """The frequencies and heights of the band that shows that comb best, and where it is there."""
    samples, top = samples[: int(_MOST_KNOCKS * rate / hz)], hz * (_MARKED[-1] + 0.5)
    envelopes = Envelopes.of(np.fft.rfft(samples[None]), rate, len(samples), (), 0.0, top)
    if not (spectra := envelopes.whitened + envelopes.plain):
        return None
    resolution, first = rate / len(samples), np.zeros(1, dtype=np.intp)
    heights = np.array([height_of(it, first, hz * _MOVED) for it in spectra])
    band, moved = np.unravel_index(heights.argmax(), heights.shape)
    decibels = spectra[band].decibels[0, : int(top * FINE / resolution)]
    return np.arange(len(decibels)) * resolution / FINE, decibels, hz * _MOVED[moved]


def _draw(
    axes: Any, finding: Finding, title: str, hertz: Array, decibels: Array, hz: float
) -> None:
    axes.plot(hertz, decibels, color=INK, linewidth=0.7)
    name = "knocks" if finding.fault == "departure" else finding.fault
    top = 1.15 * decibels.max()
    marks = f"{name}: {hz:.1f} Hz and its harmonics"
    axes.vlines(hz * _MARKED, 0, top, color=WORN, linewidth=5, alpha=0.25, label=marks)
    for harmonic in _MARKED:
        axes.annotate(
            f"  {harmonic}\N{MULTIPLICATION SIGN}", (hz * harmonic, top), va="top", color=WORN
        )
    axes.set(title=f"{label(finding.channel or '')}, {title}", ylim=(0, top))
    axes.set(xlabel="Hz", ylabel="dB over the noise")
    axes.margins(x=0)
    legend(axes)
