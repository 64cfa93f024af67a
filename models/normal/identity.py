"""Tells another machine from this one, by what neither wear nor greasing does to a stroke."""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.normal.band import Band

# Like machines differ by more than this share, and the supply moves one by less.
_UNLIKE = 0.08


def strangeness(strokes: Array, band: Band, catalogue: Catalogue) -> float:
    """By how many spreads every one of these strokes is another machine's, or 0."""
    if catalogue.mode != "stroke":
        return 0.0
    usual, columns = band.usual, catalogue.of_each_channel
    loads = [it for it in columns("rms") if band.way[it] > 0 and band.judged[it]]
    if not loads:
        return 0.0
    time, offsets = columns("duration")[0], band.offset(strokes)
    shares = (strokes - usual) / np.where(usual == 0, np.inf, np.abs(usual))
    # Greasing shortens a stroke too, but lowers its load by a larger share.
    quicker = shares[:, time] < np.minimum(-_UNLIKE, shares[:, loads].min(axis=1))
    found = [-offsets[:, time].max() * quicker.all()]
    for peak in band.inrushes:
        unlike = (shares[:, peak] > _UNLIKE).all() or (shares[:, peak] < -_UNLIKE).all()
        found.append(np.abs(offsets[:, peak]).min() * unlike)
    return float(max(found))
