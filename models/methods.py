"""The method tables. To add a method, write one file and add one line here."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.settings import AssetSettings

if TYPE_CHECKING:
    from wearwatch.models.stages import Context


@dataclass(frozen=True)
class Method:
    """Where a method lives, as `module:name` under this package. It is imported when used."""

    build: str
    train: str | None = None
    features: str | None = None
    """A family of features that an indicator needs of each waveform."""


_TRAIN_SIMILARITY = "training.forecasters.similarity:train_similarity"
_LSSVR = Method("forecasters.lssvr:LssvrForecaster", "training.forecasters.lssvr:train_lssvr")
_GREY = Method("forecasters.grey:GreyForecaster", "training.forecasters.grey:train_grey")
_ENTROPY = Method(
    "indicators.entropy:Entropy",
    "training.indicators.entropy:train_entropy",
    "features.wavelet:WaveletFeatures",
)

METHODS: Mapping[str, Mapping[str, Method]] = {
    "indicator": {
        "fusion": Method("indicators.fusion:build", "training.indicators.fusion:train_fusion"),
        "departure": Method("indicators.departure:Departure"),
        "lle": Method(
            "indicators.lle:Lle",
            "training.indicators.lle:train_lle",
            "features.centre:CentreFeatures",
        ),
        "kurtosis-entropy": _ENTROPY,
        "rms-entropy": _ENTROPY,
        "cva": Method("indicators.cva:Cva", "training.indicators.cva:train_cva"),
    },
    "classifier": {
        "svm": Method("states.svm:SvmClassifier", "training.states.svm:train_svm"),
        "limit": Method("states.limit:LimitClassifier"),
        "evidence": Method(
            "states.evidence:EvidenceClassifier", "training.states.evidence:train_evidence"
        ),
    },
    "forecaster": {
        "auto": Method("forecasters.auto:build", _TRAIN_SIMILARITY),
        "trend": Method("forecasters.trend:TrendForecaster"),
        "similarity": Method("forecasters.similarity:SimilarityForecaster", _TRAIN_SIMILARITY),
        "ssa": Method("forecasters.ssa:SsaForecaster", "training.forecasters.ssa:train_ssa"),
        "lssvr": _LSSVR,
        "lssvr-pf": _LSSVR,
        "lssvr-ekpf": _LSSVR,
        "lssvr-stpf": _LSSVR,
        "regime-switching": Method(
            "forecasters.regime_switching:RegimeSwitchingForecaster",
            "training.forecasters.regime_switching:train_regime_switching",
        ),
        "grey": _GREY,
        "grey-pf": _GREY,
        "onnx": Method("forecasters.onnx:OnnxForecaster", "training.forecasters.onnx:store_step"),
    },
}


def chosen(stage: str, settings: AssetSettings, *, with_model: bool) -> Method:
    name = getattr(settings, stage)
    if name is None:
        name = "svm" if with_model else "limit"
    if name not in METHODS[stage]:
        raise SettingError(stage, unknown(stage, name, METHODS[stage]))
    return METHODS[stage][name]


def build(stage: str, context: "Context") -> Any:
    method = chosen(stage, context.settings, with_model=context.model is not None)
    return load(method.build)(context)


def load(reference: str) -> Any:
    module, name = reference.split(":")
    return getattr(importlib.import_module(f"wearwatch.models.{module}"), name)
