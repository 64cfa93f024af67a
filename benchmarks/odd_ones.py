"""How often the fleet's page lists a sound simulated point machine, and one that is stiff."""

import argparse
import random
from itertools import islice

from support.machines import playback, scaled
from wearwatch.agent.centre.outliers import levels_of, odd_ones

SIZES, STIFFER, FLEETS = (5, 10, 50), (1.3, 1.6), 400


def levels(seed: int, load: float):
    machine = playback(seed, wears=False)
    monitor = machine.plan.monitor("")
    return levels_of(monitor.assess(scaled(it, load, load)) for it in islice(machine.captures(), 6))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(200, 300))
    seeds, rng = range(*parser.parse_args().seeds), random.Random(0)
    known = {load: {it: levels(it, load) for it in seeds} for load in (1, *STIFFER)}
    for size in SIZES:
        fleets = [rng.sample(seeds, size) for _ in range(FLEETS)]
        sound = [{it: known[1][it] for it in fleet} for fleet in fleets]
        said = (
            f"{size} of a type: {sum(map(len, map(odd_ones, sound))) / FLEETS / size:.1%} of sound"
        )
        for load in STIFFER:
            pairs = zip(sound, (it[0] for it in fleets), strict=True)
            found = sum(it in odd_ones(each | {it: known[load][it]}) for each, it in pairs)
            said += f", {found / FLEETS:.0%} with {load} times the load"
        print(said)


if __name__ == "__main__":
    main()
