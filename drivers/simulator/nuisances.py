"""What else moves a sound point machine in the field. The sizes are invented."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from wearwatch.drivers.simulator.seasons import Moment

_HOUR, _DAY = 3600.0, 86_400.0
# Between greasings, which nobody announces, friction gains this share a day,
_DRYING = 0.0025
# for between these many days.
_ROUNDS = (25.0, 60.0)
# Rain takes this share off friction. A shower begins every few days, and the chairs dry in hours.
_WET, _SHOWERS, _DRIES = 0.1, 4 * _DAY, 9 * _HOUR
# The supply wanders by this share, and remembers for about a day.
_SUPPLY = 0.02
# Now and then a throw meets grit: Student's t with three degrees of freedom, times this.
_GRIT, _MOST_GRIT = 0.02, 0.4


def troubled(moments: Iterable[Moment], seed: int) -> Iterator[Moment]:
    """The same moments, with rain, a wandering supply, greasing and heavy tails."""
    rng = np.random.default_rng([seed, 2])
    round_ = rng.uniform(*_ROUNDS) * _DAY
    dry_for, wet, supply, before = rng.uniform(0, round_), 0.0, rng.normal(0, _SUPPLY), None
    for moment in moments:
        passed, before = moment.time - (before or moment.time), moment.time
        if (dry_for := dry_for + passed) >= round_:
            dry_for, round_ = 0.0, rng.uniform(*_ROUNDS) * _DAY
        rained = rng.random() < -math.expm1(-passed / _SHOWERS)
        wet = 1.0 if rained else wet * math.exp(-passed / _DRIES)
        kept = math.exp(-passed / _DAY)
        supply = kept * supply + rng.normal(0, _SUPPLY * math.sqrt(1 - kept**2))
        grit = min(max(_GRIT * rng.standard_t(3), -_MOST_GRIT), _MOST_GRIT)
        added = _DRYING * dry_for / _DAY - _WET * wet + grit
        yield replace(moment, stiffness=moment.stiffness + added, supply=1 + supply)
