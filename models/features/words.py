"""A feature, and a change in it, as a maintainer would say them."""

from wearwatch.models.assessment import digits
from wearwatch.models.features.bearing import PARTS
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.knocks import STRAY
from wearwatch.models.features.rotation import RPM, SHAFT_LINES
from wearwatch.models.features.stroke import CURVE
from wearwatch.models.features.three_phase import EXCESS, NEGATIVE
from wearwatch.models.features.vibration import BAND, LINE, VELOCITY

_SUBJECTS = {
    "": "{}",
    "rms": "Overall {}",
    "mean": "Mean {}",
    "peak": "Peak {}",
    "std": "The swing in {}",
    "p2p": "The range of {}",
    "skewness": "The lopsidedness of {}",
    "kurtosis": "The spikiness of {}",
    "crest": "The sharpness of the peak in {}",
    "duration": "A stroke's time",
    "work": "A stroke's total {}",
    "unlock": "The highest {} in unlocking",
    "travel": "The level of {} in travel",
    "lock": "The highest {} in locking",
    "excess": "The largest bump in {}",
    "ripple": "The ripple in {}",
    "envelope": "Knocking in {}",
    LINE: "Regular knocking in {}",
    **{it: f"Knocking from the {it.replace('_', ' ')} in {{}}" for it in PARTS},
    **{
        it: f"The velocity of {{}} at {times}the shaft's speed"
        for it, times in zip(SHAFT_LINES, ("", "twice ", "three times "), strict=True)
    },
}
# Every other feature is in its channel's unit.
_UNITS = dict.fromkeys(("variance", "skewness", "kurtosis", "crest", "excess_at"), "")
_UNITS |= {"duration": "s", RPM: "rpm", NEGATIVE: "%", EXCESS: "%"}
_UNITS |= dict.fromkeys((VELOCITY, *SHAFT_LINES), "mm/s")
_UNITS |= {
    f"{it}_{unit.lower()}": unit for it in ("envelope", STRAY, *PARTS) for unit in ("dB", "Hz")
}
_TIMES = ((86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes"))


def subject(catalogue: Catalogue, place: int) -> str:
    """It begins a sentence."""
    return subject_of(*catalogue.pairs[place])


def subject_of(channel: str, suffix: str) -> str:
    name = suffix.replace("_", " ")
    if suffix.startswith(BAND):
        name = f"{suffix.removeprefix(BAND).replace('_', ' to ')} Hz band"
    if suffix in CURVE:
        start, width = CURVE.index(suffix), 100 // len(CURVE)
        return f"At {start * width} to {(start + 1) * width} % of the stroke, {channel}"
    return _SUBJECTS.get(suffix, f"The {name} of {{}}").format(channel)


def unit_of(catalogue: Catalogue, place: int) -> str:
    channel, suffix = catalogue.pairs[place]
    unit = catalogue.units[channel]
    if suffix == "work":
        return f"{unit} s" if unit else ""
    return _UNITS.get(suffix, unit)


def amount(catalogue: Catalogue, place: int, value: float, beside: float = 0.0) -> str:
    """With its unit, and in enough digits to tell it from `beside`."""
    unit = unit_of(catalogue, place)
    return f"{float(f'{value:.{digits(value, beside)}g}'):.10g} {unit}".rstrip()


def change(catalogue: Catalogue, place: int, value: float, usual: float) -> str:
    if not catalogue.positive[place] or usual <= 0:
        verb = "gone" if catalogue.signed[place] else "risen" if value > usual else "fallen"
        ends = (amount(catalogue, place, *it) for it in ((usual, value), (value, usual)))
        how = f"has {verb} from {' to '.join(ends)}"
    elif (ratio := value / usual) >= 2:
        how = f"is {ratio:.{int(ratio < 10)}f} times as high as usual"
    else:
        how = f"is {100 * abs(ratio - 1):.0f} % {'higher' if ratio > 1 else 'lower'} than usual"
    return f"{subject(catalogue, place)} {how}"


def time_span(seconds: float) -> str:
    size, name = next((it for it in _TIMES if seconds >= 2 * it[0]), (1.0, "seconds"))
    return f"{seconds // size:.0f} {name}"
