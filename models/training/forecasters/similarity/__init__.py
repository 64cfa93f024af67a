"""Trains `similarity` and `auto`: fits the fleet, then tries each forecast on units left out."""

import dataclasses

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.forecasters.similarity import METHOD, Blend, Blends, SimilarityParameters
from wearwatch.models.forecasters.similarity.fleet import MOMENTS, Fleet, FleetParameters
from wearwatch.models.modelfile import table_file
from wearwatch.models.stages import QUANTILES
from wearwatch.models.training.forecasters.similarity.calibration import Trials, best, calibrated
from wearwatch.models.training.forecasters.similarity.fleet import Wearing, fit_fleet, thinned
from wearwatch.models.training.forecasters.similarity.wear_index import MANY_LIVES, indexed_features
from wearwatch.models.training.lives import Dataset, Trained

_AGE, _NEIGHBOURS, _TREND = Blend(age=1.0), Blend(), Blend(trend=1.0)
# The first of each is kept unless the lives speak against it.
_WHILE_SOUND = (_AGE, Blend(age=0.5), _NEIGHBOURS)
_ONCE_WORN = (_NEIGHBOURS, Blend(trend=0.5), Blend(age=0.5), _TREND)
# Fewer lives cannot tell which is best, so they choose nothing, and two forecasts are averaged.
_HALF_AGE, _HALF_TREND = Blend(age=0.5), Blend(trend=0.5)
_FOLDS = 6
# Moments tried in each life, before its wear shows and again after. A trend takes milliseconds,
# so a large fleet shares out a fixed number.
_MOMENTS, _MOST_MOMENTS, _FEWEST_MOMENTS = 8, 300, 2
_SEED = 2008


def train(dataset: Dataset) -> Trained:
    places, bands = indexed_features(dataset)
    fleet, table = fit_fleet(dataset, places, bands=bands)
    sound, worn = _left_out(dataset, places, bands=bands)
    plain = Blends(calibrated(sound, _AGE), calibrated(worn, _NEIGHBOURS))
    # A bearing's bands rise too abruptly for a trend.
    blends = _HALF_AGE, _NEIGHBOURS if bands else _HALF_TREND
    if len(dataset.lives) >= MANY_LIVES:
        blends = best(sound, _WHILE_SOUND), best(worn, _ONCE_WORN)
    auto = Blends(calibrated(sound, blends[0]), calibrated(worn, blends[1]))
    used = auto if dataset.settings.forecaster == "auto" else plain
    rivals = {
        "age alone": Blends(_AGE, _AGE),
        "trend": Blends(_AGE, _TREND),
        METHOD: plain,
        "auto": auto,
    }

    def describe() -> dict[str, str]:
        notes = {"Lifetimes": _lifetimes(fleet)}
        if len(dataset.lives) > 1:
            notes |= {f"Compared: {it}": _scored(sound, worn, rivals[it]) for it in rivals}
        chosen = f"before wear shows, {_named(used.sound)}; then {_named(used.worn)}"
        return notes | {"Forecaster": chosen}

    parameters = SimilarityParameters(fleet, plain, auto)
    return Trained(METHOD, parameters, {MOMENTS: table_file(table)}, describe)


def _left_out(dataset: Dataset, places: list[int], *, bands: bool) -> tuple[Trials, Trials]:
    """Before wear shows, and after. A survivor is always trained on: its truth is not known."""
    lives = dataset.lives
    folds = min(len(lives), _FOLDS) if len(lives) > 1 else 0
    count = int(np.clip(_MOST_MOMENTS // len(lives), _FEWEST_MOMENTS, _MOMENTS))
    rows: dict[bool, list[list[float]]] = {False: [], True: []}
    for fold in range(folds):
        rest = [it for number, it in enumerate(lives) if number % folds != fold]
        fleet = Fleet(*fit_fleet(dataclasses.replace(dataset, lives=rest), places, bands=bands))
        learned = fleet.parameters
        for number in range(fold, len(lives), folds):
            life = Wearing.of(lives[number], learned.index, dataset)
            shows, going = life.worn(learned.windows, learned.thresholds), life.ages < life.end
            # Each life is tried at other moments, so that together they cover every stage.
            within = (number + 0.5) / len(lives)
            for worn in rows:
                among = np.flatnonzero((shows == worn) & going)
                for place, share in zip(*thinned(among, count, within=within), strict=True):
                    share_of_life = share * len(among) / going.sum()
                    rows[worn].append([number, share_of_life, *_tried(fleet, life, place)])
    return _trials(rows[False]), _trials(rows[True])


def _tried(fleet: Fleet, life: Wearing, place: int) -> list[float]:
    """The truth, and then the three forecasts."""
    moment = fleet.moment(life.until(place), life.start)
    by_trend: Array = np.full(len(QUANTILES), np.inf)
    if moment.worn:
        by_trend = fleet.by_trend(moment, np.random.default_rng(_SEED))
    truth = fleet.logged(life.end - life.ages[place : place + 1])
    return [*truth, *fleet.by_age(moment), *fleet.by_neighbours(moment), *by_trend]


def _trials(rows: list[list[float]]) -> Trials:
    lives, shares, truth, *forecasts = np.reshape(rows, (-1, 3 + 3 * len(QUANTILES))).T
    by_method = np.reshape(forecasts, (3, len(QUANTILES), len(truth))).transpose(0, 2, 1)
    return Trials(lives.astype(np.intp), shares, truth, by_method)


def _scored(sound: Trials, worn: Trials, blends: Blends) -> str:
    phases = ((sound, blends.sound), (worn, blends.worn))
    total = sound.shares.sum() + worn.shares.sum()
    loss = sum(it.shares @ it.losses(blend) for it, blend in phases) / total
    held = sum(it.shares @ (it.misses(blend) <= 1) for it, blend in phases) / total
    once_worn = worn.by_life(worn.losses(blends.worn))
    late = f", {once_worn.mean():.3f} once worn" if len(once_worn) else ""
    return f"pinball loss {loss:.3f} over life{late}; the interval held {100 * held:.0f} %"


def _named(blend: Blend) -> str:
    shares = {
        "age": blend.age,
        "similar lives": 1 - blend.age - blend.trend,
        "the asset's trend": blend.trend,
    }
    sources = " and ".join(name for name, share in shares.items() if share)
    return f"by {sources} (interval times {blend.stretch:.2f})"


def _lifetimes(fleet: FleetParameters) -> str:
    low, middle, high = fleet.lifetimes.remaining(0.0)
    return f"a new unit lasts {middle:.0f} {fleet.unit}; 80 % of them {low:.0f} to {high:.0f}"
