"""The envelope spectrum of a worn capture, with the harmonics that its findings name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wearwatch.agent.capture.sketches import HARMONICS, spectrum_of
from wearwatch.agent.messages.sketches import Spectrum
from wearwatch.agent.pictures.canvas import grid, label, legend, picture, title
from wearwatch.agent.pictures.contrast import Contrast
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import INK, WORN

_MARKED = np.arange(HARMONICS) + 1


def envelope_picture(contrast: Contrast) -> Html:
    names, worn = [it.name for it in contrast.channels], contrast.worn
    spectra = (spectrum_of(worn.capture, names, it) for it in worn.findings if it.hz)
    if not (shown := list(filter(None, spectra))):
        return Html()
    return picture(
        "The envelope spectrum, with the named harmonics",
        lambda it: draw_spectra(it, shown, worn.title),
    )


def draw_spectra(figure: Figure, spectra: Sequence[Spectrum], words: str) -> None:
    for axes, it in zip(grid(figure, len(spectra), 1, 2.2), spectra, strict=True):
        _draw(axes, it, words)


def _draw(axes: Any, spectrum: Spectrum, words: str) -> None:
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
    title(axes, ", ".join(filter(None, (label(spectrum.channel), words))))
    axes.set(ylim=(0, top), xlabel="Hz", ylabel="dB over the noise")
    axes.margins(x=0)
