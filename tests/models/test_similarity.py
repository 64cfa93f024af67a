"""Forecasts from other units' lives, on a fleet of two readings that wear exponentially."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from scipy import stats

from support.machines import assess, life, monitor, series, sound, trained_model
from wearwatch.agent.config.validate import validated
from wearwatch.models.errors import ModelError, SettingError
from wearwatch.models.evaluation import metrics
from wearwatch.models.evaluation.age_only import age_only
from wearwatch.models.evaluation.course import Course
from wearwatch.models.features.measurement import Meter
from wearwatch.models.forecasters.similarity import Blend
from wearwatch.models.forecasters.similarity.fleet import COLUMNS, MOMENTS
from wearwatch.models.forecasters.similarity.neighbours import censored_quantiles
from wearwatch.models.modelfile import table_file
from wearwatch.models.profiles import layered
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import QUANTILES
from wearwatch.models.training.fitting import assemble
from wearwatch.models.training.forecasters.similarity import train
from wearwatch.models.training.forecasters.similarity.calibration import Trials, best, calibrated
from wearwatch.models.training.forecasters.similarity.fleet import fit_lifetimes
from wearwatch.models.training.lives import Dataset, prepare_life

CHANNELS, BASELINE = ("heat", "flow", "idle"), 20
GIVEN = {
    "profile": "process",
    "baseline": BASELINE,
    "indicator": "departure",
    "classifier": "limit",
}
SETTINGS = validated(layered(GIVEN), AssetSettings)
METER = Meter(SETTINGS, CHANNELS)
NONE = np.empty(0)


@cache
def unit(seed, offset=0.0):
    rng = np.random.default_rng(seed)
    count = round(120 * rng.lognormal(0, 0.25))
    wear = np.exp(6 * (np.arange(1, count + 1) / count - 1)) * rng.normal(1, 0.04)
    rows = np.outer(wear, (20, -5, 0)) + rng.normal((70, 30, 1), (0.5, 0.3, 0), (count, 3))
    return list(map(METER.measure, series(rows[:, :, None] + offset)))


@cache
def fleet(failures, survivors=0):
    def prepared(measurements, failed):
        return prepare_life("", measurements, METER.catalogue, SETTINGS, "cycles", failed=failed)

    lives = [prepared(unit(it), True) for it in range(failures)]
    oldest = sorted(map(unit, range(200, 260)), key=len)[::-1][:survivors]
    cut = [prepared(it[:-15], False) for it in oldest]
    dataset = Dataset(SETTINGS, METER.catalogue, "cycles", lives, survivors=cut)
    trained = train(dataset)
    return assemble({"forecaster": trained}, {}, trained.describe())


def followed(model, measurements, **given):
    return Course.follow(monitor(model, CHANNELS, **GIVEN, **given), measurements, BASELINE)


def test_on_new_units_the_interval_is_calibrated_and_beats_age_alone():
    lives, rows = [len(unit(it)) for it in range(20)], []
    for seed in range(100, 125):
        course = followed(fleet(20), unit(seed))
        ages, given = course.ages[course.scored], course.forecasts[course.scored]
        truth = course.life - ages
        losses = [metrics.pinball_losses(truth, it, 1e3) for it in (given, age_only(lives, ages))]
        rows.append((metrics.coverage(truth, given), *np.mean(losses, axis=1)))
    covered, loss, loss_by_age = np.mean(rows, axis=0)
    assert 0.7 <= covered <= 0.93
    assert loss < 0.6 * loss_by_age


def test_before_wear_shows_it_gives_the_fleets_lifetimes_and_afterwards_follows_the_wear():
    one, other = (followed(fleet(5), unit(it), forecaster="similarity") for it in (100, 101))
    first = one.assessments[BASELINE]
    assert one.assessments[BASELINE - 1].rul is None
    assert (first.state, first.rul.basis, first.rul.method) == ("healthy", "fleet", "similarity")
    assert first.rul == other.assessments[BASELINE].rul
    typical = np.median([len(unit(it)) for it in range(5)])
    assert first.rul.p50 == pytest.approx(typical - BASELINE, rel=0.15)
    late = one.assessments[-11].rul
    assert (late.basis, late.p50) == ("trend", pytest.approx(10, abs=4))


def test_one_life_is_enough_for_a_wide_forecast():
    course = followed(fleet(1), unit(100))
    low, _, high = course.forecasts[BASELINE:].T
    assert np.isfinite(high).all()
    assert high[0] > 3 * low[0]


def test_units_that_outlived_the_failures_lengthen_the_forecast():
    without, with_them = (followed(it, unit(100)).forecasts for it in (fleet(5), fleet(5, 8)))
    assert with_them[BASELINE, 1] > 1.2 * without[BASELINE, 1]


def test_a_sensor_with_another_zero_is_not_taken_for_a_worn_unit():
    here, there = (followed(fleet(20), unit(100, it)).forecasts[-30:, 1] for it in (0.0, 50.0))
    assert there == pytest.approx(here, rel=0.2, abs=2)


def test_a_unit_that_wears_more_slowly_than_any_on_record_is_given_longer():
    wear = np.maximum(np.arange(640) - 40, 0) / 1000
    noise = np.random.default_rng(0).normal((70, 30, 1), (0.5, 0.3, 0), (len(wear), 3))
    rows = series((np.outer(wear, (20, -5, 0)) + noise)[:, :, None])
    found = followed(fleet(5), list(map(METER.measure, rows)), forecaster="similarity")
    # The fleet's units had about ten rows left at this wear, and this one has 400.
    assert found.assessments[-1].rul.p50 > 100


def test_training_compares_the_forecasters_and_calibrates_on_units_left_out():
    notes = fleet(20).training
    losses = {
        name: float(notes[f"Compared: {name}"].split()[2])
        for name in ("age alone", "trend", "similarity", "auto")
    }
    assert losses["auto"] <= min(losses.values()) < losses["age alone"]
    assert not any(it.startswith("Compared") for it in fleet(1).training)


def test_lifetimes_agree_with_a_censored_fit_by_maximum_likelihood():
    lives = stats.fisk(4, scale=1000).rvs(600, random_state=0)
    failures, survivals = lives[lives < 1100], np.full((lives >= 1100).sum(), 1100.0)
    oracle = stats.fisk(*stats.fisk.fit(stats.CensoredData(failures, right=survivals), floc=0))
    for age in (0.0, 900.0, 2000.0):
        expected = oracle.isf(oracle.sf(age) * (1 - np.array(QUANTILES))) - age
        assert fit_lifetimes(failures, survivals).remaining(age) == pytest.approx(
            expected, rel=0.05
        )


def test_a_unit_far_older_than_any_on_record_still_has_life_left():
    low, middle, high = fit_lifetimes(np.full(50, 100.0), NONE).remaining(1e6)
    assert 0 < low < middle < high < 1e6


def test_neighbours_that_did_not_fail_count_as_in_kaplan_and_meier():
    rng = np.random.default_rng(0)
    values, failed = rng.exponential(size=200), rng.random(200) < 0.7
    curve = stats.ecdf(stats.CensoredData(values[failed], right=values[~failed])).cdf
    expected = curve.quantiles[np.searchsorted(curve.probabilities, QUANTILES)]
    assert censored_quantiles(values, failed, np.ones(200)) == pytest.approx(expected)


def trials(lives, spreads):
    """Age, neighbours and trend all claim an error of 0.1, and have these."""
    rng, count = np.random.default_rng(0), 40 * lives
    medians = 5 + rng.normal(0, spreads, (count, 3)).T
    forecasts = medians[..., None] + stats.norm(0, 0.1).ppf(QUANTILES)
    return Trials(np.arange(count) % lives, np.ones(count), np.full(count, 5.0), forecasts)


@pytest.mark.parametrize(
    ("lives", "spread", "stretch"), [(100, 0.2, 2), (100, 0.06, 0.6), (4, 0.03, 1)]
)
def test_the_interval_is_stretched_to_the_errors_but_a_few_lives_cannot_narrow_it(
    lives, spread, stretch
):
    found = calibrated(trials(lives, (1, spread, 1)), Blend())
    assert found.stretch == pytest.approx(stretch, rel=0.08)


@pytest.mark.parametrize(
    ("spreads", "share"), [((1, 0.1, 1), 0), ((1, 0.2, 0.2), 0.5), ((1, 1, 0.1), 1)]
)
def test_it_picks_the_better_forecaster_and_blends_two_that_err_apart(spreads, share):
    assert best(trials(10, spreads), [Blend(trend=it) for it in (0, 0.5, 1)]).trend == share


def test_a_direction_that_is_no_longer_used_does_not_count_the_asset_down():
    throws = sound(0, 300)
    last = assess(throws[:50] + throws[50::2] * 3, trained_model())[-1]
    assert (last.state, last.rul.basis) == ("healthy", "fleet")
    assert last.rul.p10 > 0


def test_a_model_with_only_a_recurrence_goes_on_forecasting_with_it():
    model = trained_model()
    methods = {name: it for name, it in model.methods.items() if name != "similarity"}
    old = dataclasses.replace(model, methods=methods)
    found = [it.rul for it in assess(life(20, 220), old, **old.brought)]
    assert found == [it.rul for it in assess(life(20, 220), model, forecaster="ssa")]
    assert {it.method for it in found if it} == {"ssa"}


def test_lives_counted_in_cycles_are_not_used_for_an_asset_with_a_clock():
    assert not any(it.rul for it in followed(fleet(5), unit(100), clocked=True).assessments)
    with pytest.raises(SettingError, match="counted in cycles and this asset's in s"):
        followed(fleet(5), [], clocked=True, forecaster="similarity")


def test_a_model_whose_lives_are_missing_is_refused():
    model = dataclasses.replace(fleet(5), files={MOMENTS: table_file(np.ones((3, COLUMNS)))})
    with pytest.raises(ModelError, match="holds no whole life"):
        followed(model, [])
