"""Shares, counts and lengths of life, as people write them."""

from wearwatch.models.assessment import Unit

_SPANS = ((86400, "d"), (3600, "h"), (60, "min"))


def percent(share: float) -> str:
    """Neither 0 nor 100 unless it is exactly that."""
    return f"{min(max(100 * share, 1), 99) if 0 < share < 1 else 100 * share:.0f} %"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def scale_for(life: float, unit: Unit) -> tuple[int, str]:
    """The size and name of the unit that suits a life this long."""
    if unit == "cycles":
        return 1, "cycles"
    return next((it for it in _SPANS if life >= 2 * it[0]), (1, "s"))


def span_of_life(life: float, unit: Unit) -> str:
    size, name = scale_for(life, unit)
    amount = life / size
    figure = f"{amount:.1f}".removesuffix(".0") if amount < 100 else f"{amount:,.0f}"
    return "1 cycle" if (figure, name) == ("1", "cycles") else f"{figure} {name}"


def range_of_life(low: float, high: float, unit: Unit) -> str:
    """It names the unit once if both have the same."""
    first, last = span_of_life(low, unit), span_of_life(high, unit)
    if first == last:
        return last
    same = scale_for(low, unit) == scale_for(high, unit)
    return f"{first.split()[0] if same else first} to {last}"


def cleared(alarms: int) -> str:
    return f"{counted(alarms, 'earlier alarm') if alarms else 'No earlier alarm'} came and went."
