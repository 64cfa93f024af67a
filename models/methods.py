"""The method tables. To add a method, write one file and add one line here."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.settings import AssetSettings


@dataclass(frozen=True)
class Method:
    """Where a method lives, as `module:name` under this package. It is imported when used."""

    build: str
    train: str | None = None
    """The module under `training` whose `train` makes its part of a model."""
    features: str | None = None
    """A family of features that an indicator needs of each waveform."""


# The indicator that reads `normal.expectation`, which is kept only for it.
RESIDUALS = "residuals"

_LSSVR = Method("forecasters.lssvr:LssvrForecaster", "forecasters.lssvr")
_GREY = Method("forecasters.grey:GreyForecaster", "forecasters.grey")
_ENTROPY = Method(
    "indicators.entropy:Entropy", "indicators.entropy", "indicators.entropy:WaveletFeatures"
)

METHODS: Mapping[str, Mapping[str, Method]] = {
    "indicator": {
        "fusion": Method("indicators.fusion:build", "indicators.fusion"),
        "departure": Method("indicators.departure:Departure"),
        "lle": Method("indicators.lle:Lle", "indicators.lle", "indicators.lle:CentreFeatures"),
        "kurtosis-entropy": _ENTROPY,
        "rms-entropy": _ENTROPY,
        RESIDUALS: Method("indicators.residuals:Residuals"),
        "cva": Method("indicators.cva:Cva", "indicators.cva"),
    },
    "classifier": {
        "svm": Method("states.svm:SvmClassifier", "states.svm"),
        "limit": Method("states.limit:LimitClassifier"),
        "evidence": Method("states.evidence:EvidenceClassifier", "states.evidence"),
    },
    "forecaster": {
        "auto": Method("forecasters.auto:build", "forecasters.similarity"),
        "trend": Method("forecasters.trend:TrendForecaster"),
        "similarity": Method(
            "forecasters.similarity:SimilarityForecaster", "forecasters.similarity"
        ),
        "ssa": Method("forecasters.ssa:SsaForecaster", "forecasters.ssa"),
        "lssvr": _LSSVR,
        "lssvr-pf": _LSSVR,
        "lssvr-ekpf": _LSSVR,
        "lssvr-stpf": _LSSVR,
        "regime-switching": Method(
            "forecasters.regime_switching:RegimeSwitchingForecaster", "forecasters.regime_switching"
        ),
        "grey": _GREY,
        "grey-pf": _GREY,
        "onnx": Method("forecasters.onnx:OnnxForecaster", "forecasters.onnx"),
    },
}


def chosen(stage: str, settings: AssetSettings, *, with_model: bool) -> Method:
    name = getattr(settings, stage)
    if name is None:
        name = "svm" if with_model else "limit"
    if name not in METHODS[stage]:
        raise SettingError(stage, unknown(stage, name, METHODS[stage]))
    return METHODS[stage][name]


def load(reference: str) -> Any:
    module, name = reference.split(":")
    return getattr(importlib.import_module(f"wearwatch.models.{module}"), name)
