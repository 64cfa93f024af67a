"""What to check when a slow channel has moved, by what it measures. It names no cause."""

from msgspec.structs import replace

from wearwatch.models.assessment import Finding
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.quantities import is_fluid, is_shaking, quantity_of

CHECKS = {
    "temperature": "Check its lubrication, its cooling and its load",
    "vibration": "Check the mountings, the balance, the alignment and the bearings",
    "load": "Check the supply, and look for rubbing, a blockage or a lost load",
    "fluid": "Look for a leak, a blockage, or a valve or control that has moved",
    None: "Look for what has changed at the machine, or in how it is run",
}


def advised(finding: Finding, catalogue: Catalogue) -> Finding:
    """A slow channel's advice follows from its name and its unit, and so is not saved."""
    if catalogue.mode != "row" or finding.advice or not (channel := finding.channel):
        return finding
    unit = catalogue.units.get(channel, "")
    quantity = "vibration" if is_shaking(channel, unit) else quantity_of(channel, unit)
    kind = quantity or ("fluid" if is_fluid(channel, unit) else None)
    return replace(finding, advice=f"{CHECKS[kind]}. Confirm the reading with another instrument")
