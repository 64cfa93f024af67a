"""Our arithmetic against other libraries', each pair in the same run."""

import time
import warnings
from itertools import islice

import numpy as np

from wearwatch.models.extrapolation.rollout import noisy, normal_noise, roll_out, steps_to_failure
from wearwatch.models.features.time_domain import NAMES, time_domain
from wearwatch.models.forecasters.regime_switching import switching

EIGHT = ("rms", "mean", "std", "variance", "skewness", "kurtosis", "crest", "p2p")
PARTICLES, STEPS = 1000, 200


def least(function, calls=1, rounds=5):
    """Processor seconds a call, in the best of some rounds."""
    spent = []
    for _ in range(rounds):
        began = time.process_time()
        for _ in range(calls):
            function()
        spent.append((time.process_time() - began) / calls)
    return min(spent)


def features(_):
    from scipy import stats
    from tsfel.feature_extraction import features as tsfel

    def by_scipy(x):
        rms = np.sqrt(np.mean(x * x))
        moments = (stats.tmean(x), stats.tstd(x, ddof=0), stats.tvar(x, ddof=0))
        return rms, *moments, stats.skew(x), stats.kurtosis(x) + 3, np.abs(x).max() / rms, np.ptp(x)

    def by_tsfel(x):
        rms, moments = tsfel.rms(x), (tsfel.calc_mean(x), tsfel.calc_std(x), tsfel.calc_var(x))
        shape = (tsfel.skewness(x), tsfel.kurtosis(x) + 3, np.abs(x).max() / rms)
        return rms, *moments, *shape, tsfel.pk_pk_distance(x)

    def by_numpy(x):
        high, low, mean = x.max(), x.min(), x.mean()
        centred = x - mean
        squares = centred * centred
        variance = squares.sum() / len(x)
        rms, std = (variance + mean * mean) ** 0.5, variance**0.5
        shape = (squares @ centred / len(x) / std**3, squares @ squares / len(x) / variance**2)
        return rms, mean, std, variance, *shape, max(high, -low) / rms, high - low

    for count in (2560, 20480):
        x = np.random.default_rng(0).normal(0.1, 1, count)
        ours = least(lambda x=x: time_domain(x[None]), 1000)
        ratios = []
        for peer in (by_scipy, by_tsfel, by_numpy):
            assert np.allclose(peer(x), time_domain(x[None])[0, [NAMES.index(it) for it in EIGHT]])
            ratios.append(least(lambda x=x, peer=peer: peer(x), 100) / ours)
        yield (
            f"{count} samples in {ours * 1e6:.0f} us: {ratios[0]:.0f} times as fast as "
            "scipy.stats and "
            f"{ratios[1]:.0f} as tsfel; {1 / ratios[2]:.1f} times the time of a tight numpy loop"
        )


def forecast(_):
    """Wear that grows by a 200th a step, with noise, until it reaches 1."""
    from progpy import PrognosticsModel
    from progpy.predictors import MonteCarlo
    from progpy.uncertain_data import ScalarData

    spread, rng = 0.002, np.random.default_rng(0)

    class Wear(PrognosticsModel):
        inputs, states, outputs, events = ([], ["x"], ["x"], ["failed"])

        def next_state(self, x, u, dt):
            return self.StateContainer({"x": x["x"] + dt / STEPS})

        def output(self, x):
            return self.OutputContainer({"x": x["x"]})

        def event_state(self, x):
            return {"failed": 1 - x["x"]}

    def by_progpy():
        predictor = MonteCarlo(Wear(process_noise=spread))
        found = predictor.predict(ScalarData({"x": 0.0}), n_samples=PARTICLES, dt=1, save_freq=1e9)
        return found.time_of_event.median["failed"]

    def ours():
        step = noisy(lambda history: history + 1 / STEPS, normal_noise(spread, rng))
        return np.median(steps_to_failure(step, np.zeros((PARTICLES, 1)), 2 * STEPS))

    def by_numpy():
        wear, steps = np.zeros(PARTICLES), np.zeros(PARTICLES)
        while (going := wear < 1).any():
            steps += going
            wear = np.where(going, wear + 1 / STEPS + spread * rng.standard_normal(PARTICLES), wear)
        return np.median(steps)

    medians = []
    own, plain = (least(it, 5) for it in (ours, by_numpy))
    peer = least(lambda: medians.append(by_progpy()), rounds=1)
    assert np.allclose([*medians, ours(), by_numpy()], STEPS, atol=3)
    yield (
        f"{own * 1e3:.1f} ms: {peer / own:.0f} times as fast as ProgPy; {own / plain:.1f} "
        "times the "
        "time of plain numpy"
    )


def markov(_):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    from wearwatch.models.forecasters.regime_switching import switching_step

    true = switching.Switching(([0.3, 0.5, 0.1], [-0.3, 0.6, 1.0]), (0.2, 0.8), (0.97, 0.9))
    step, start = switching_step([true], [np.zeros(9)], 1, np.random.default_rng(0))
    values = np.concatenate(list(islice(roll_out(step, start), 2002)))
    lagged = np.column_stack((values[:-2], values[1:-1]))

    def peer():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return MarkovRegression(values[2:], 2, exog=lagged, switching_variance=True).fit()

    own = least(lambda: switching.fit(values, 2))
    yield (
        f"{own * 1e3:.0f} ms: {least(peer, rounds=3) / own:.0f} times as fast as statsmodels; "
        f"log-likelihoods {switching.fit(values, 2).log_likelihood(values):.2f} and "
        f"{peer().llf:.2f}"
    )


MEASURES = {"features": features, "forecast": forecast, "markov": markov}
