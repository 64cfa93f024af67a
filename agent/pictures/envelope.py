"""The envelope spectrum of a worn capture, with the harmonics that its findings name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wearwatch.agent.capture.sketches import HARMONICS, spectrum_of
from wearwatch.agent.messages.sketches import Spectrum
from wearwatch.agent.pictures.canvas import WIDE, drawing, label, legend, svg
from wearwatch.agent.pictures.contrast import Contrast
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import INK, WORN

_MARKED = np.arange(HARMONICS) + 1


def envelope_picture(contrast: Contrast) -> Html:
    names, worn = [it.name for it in contrast.channels], contrast.worn
    spectra = (spectrum_of(worn.capture, names, it) for it in worn.findings if it.hz)
    if not (shown := list(filter(None, spectra))):
        return Html()
    with drawing(WIDE, 0.3 + 2.2 * len(shown)) as figure:
        draw_spectra(figure, shown, worn.title)
        return svg(figure, "The envelope spectrum, with the named harmonics")


def draw_spectra(figure: Figure, spectra: Sequence[Spectrum], title: str) -> None:
    for axes, it in zip(figure.subplots(len(spectra), squeeze=False).flat, spectra, strict=True):
        _draw(axes, it, title)


def _draw(axes: Any, spectrum: Spectrum, title: str) -> None:
    count, top = len(spectrum.decibels), 1.15 * max(*spectrum.decibels, 1)
    axes.plot((np.arange(count) + 0.5) * spectrum.top / count, spectrum.decibels, color=INK, lw=0.7)
    if hz := spectrum.hz:
        name = "knocks" if spectrum.fault == "departure" else label(spectrum.fault)
        marks = f"{name}: {hz:.1f} Hz and its harmonics"
        axes.vlines(hz * _MARKED, 0, top, color=WORN, linewidth=5, alpha=0.25, label=marks)
        for harmonic in _MARKED:
            text = f"  {harmonic}\N{MULTIPLICATION SIGN}"
            axes.annotate(text, (hz * harmonic, top), va="top", color=WORN)
        legend(axes)
    axes.set(title=", ".join(filter(None, (label(spectrum.channel), title))), ylim=(0, top))
    axes.set(xlabel="Hz", ylabel="dB over the noise")
    axes.margins(x=0)
