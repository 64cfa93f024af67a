"""Rows of slow channels, recorded and simulated, and how alarms on them are scored."""

from itertools import islice

import numpy as np

from support.machines import monitor, series
from wearwatch.drivers.simulator.pump import CHANNELS, Pump

ALARMS = ("faulty", "critical")
PUMP = [it.name for it in CHANNELS]
TEP_FAULTS = (1, 5, 7, 11, 13, 17, 19, 21)
TEP_BASELINE, TEP_ONSET, SKAB_BASELINE = 500, 160, 400


def pump_rows(seed, count=None, *, wears=True):
    return np.array(list(islice(Pump(seed, count, wears=wears).rows(), count)))


def process(width, model=None, channels=None, **given):
    """A monitor of the process profile. Unless named, its channels are "0", "1" and so on."""
    return monitor(model, channels or list(map(str, range(width))), profile="process", **given)


def run(running, rows):
    return list(map(running.assess, series(np.asarray(rows)[:, :, None])))


def watch(rows, baseline=400, **given):
    return run(process(rows.shape[1], baseline=baseline, **given), rows)


def alarms(assessments):
    return np.array([it.state in ALARMS for it in assessments])


def read_rows(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def read_tep(folder, name):
    """The baseline's rows, followed by those of one test."""
    return np.vstack([read_rows(folder / f"tep/{it}.csv") for it in ("baseline", name)])


def read_skab(folder):
    """Each run's rows, and which of them its authors labelled as anomalies."""
    paths = sorted(folder.glob("skab/*.csv"))
    tables = [np.loadtxt(it, delimiter=";", skiprows=1, usecols=range(1, 10)) for it in paths]
    return [(it[:, :-1], it[:, -1] > 0) for it in tables]


def tep_score(folder, **given):
    """The share of faulty rows in alarm for each fault, and of the normal run's."""

    def said(name):
        return alarms(watch(read_tep(folder, name), TEP_BASELINE, **given))[TEP_BASELINE:]

    return [said(f"fault{it:02}")[TEP_ONSET:].mean() for it in TEP_FAULTS], said("normal").mean()


def skab_verdicts(folder, **given):
    """For each run, the alarms and the labels after its baseline."""
    return [
        np.array((alarms(watch(rows, SKAB_BASELINE, **given)), labels))[:, SKAB_BASELINE:]
        for rows, labels in read_skab(folder)
    ]


def skab_score(verdicts):
    """F1, and the share of normal rows in alarm, over all the runs' rows together."""
    said, labels = np.hstack(verdicts)
    return 2 * (said & labels).sum() / (said.sum() + labels.sum()), said[~labels].mean()


def drifted(rows, channel, baseline, spreads):
    """With a ramp on one channel after the baseline, up to so many of its standard deviations."""
    result = rows.copy()
    top = spreads * rows[:baseline, channel].std()
    result[baseline:, channel] += np.linspace(0, top, len(rows) - baseline)
    return result


def final_level(column):
    """The trend of a pump's channel at its last row."""
    return float(np.polyval(np.polyfit(np.arange(-149, 1), column[-150:], 2), 0))
