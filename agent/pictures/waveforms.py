"""A healthy capture against a worn one: the waveforms, and for vibration their spectra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wearwatch.agent.pictures.canvas import columns_for, grid, label, picture
from wearwatch.agent.pictures.contrast import Contrast, Waveform
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import FORECAST, WORN
from wearwatch.models.arrays import Array, Indices

_MOST_CHANNELS = 4
# A longer waveform is drawn as the least and greatest of each of this many stretches.
_STRETCHES = 500
# A spectrum is averaged over pieces of this many samples, which also sets its points.
_PIECE = 512
# A waveform that crosses its mean this often is a vibration, and one throw's curve is not.
_CROSSINGS = 100


def waveform_picture(contrast: Contrast, features: Sequence[str] = ()) -> Html:
    """Of many channels, those that `features` belong to come first."""
    channels, healthy = contrast.channels, contrast.healthy
    if healthy is None:
        return Html()
    named = sorted(
        range(len(channels)),
        key=lambda at: not any(it.startswith(f"{channels[at].name}.") for it in features),
    )
    shown = sorted(named[:_MOST_CHANNELS])
    spectra = all(_vibrates(healthy.capture.samples[it]) for it in shown)

    def draw_all(figure: Figure) -> None:
        cells = iter(grid(figure, len(shown) * (1 + spectra), 2, 2.0))
        for place in shown:
            channel = channels[place]
            for draw in (_waveform, _spectrum) if spectra else (_waveform,):
                axes = next(cells)
                axes.set(title=label(channel.name), ylabel=label(channel.unit))
                draw(axes, contrast.worn, place, WORN)
                draw(axes, healthy, place, FORECAST)
        lines = figure.axes[0].lines[::-1]
        figure.legend(handles=lines, loc="outside upper right", ncols=columns_for(figure, lines))

    return picture("A healthy and a worn capture", draw_all)


def _vibrates(samples: Array) -> bool:
    crossings = np.count_nonzero(np.diff(samples > samples.mean()))
    return bool(
        len(samples) >= _PIECE and crossings >= _CROSSINGS and abs(samples.mean()) < samples.std()
    )


def _waveform(axes: Any, waveform: Waveform, channel: int, colour: str) -> None:
    samples = waveform.capture.samples[channel]
    places: Indices = np.arange(len(samples))
    if dense := len(samples) > 2 * _STRETCHES:
        starts = np.arange(_STRETCHES) * len(samples) // _STRETCHES
        ends = [it.reduceat(samples, starts) for it in (np.minimum, np.maximum)]
        places, samples = starts.repeat(2), np.column_stack(ends).ravel()
    seconds = places / waveform.capture.rate
    axes.plot(seconds, samples, color=colour, label=waveform.title, lw=0.7 if dense else 1.2)
    axes.set_xlabel("Seconds")
    axes.margins(x=0)


def _spectrum(axes: Any, waveform: Waveform, channel: int, colour: str) -> None:
    from scipy.signal import welch

    samples = waveform.capture.samples[channel]
    hertz, power = welch(samples, waveform.capture.rate, nperseg=min(_PIECE, len(samples)))
    kept = (hertz > 0) & (power > 0)
    axes.plot(hertz[kept], 10 * np.log10(power[kept]), color=colour, linewidth=1)
    axes.set(xlabel="Hz", ylabel="Power density (dB)")
    axes.margins(x=0)
