"""An asset's settings, declared once. Validation, `init` and the settings page read this."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, field

Mode: TypeAlias = Literal["stroke", "window", "row"]
Positive: TypeAlias = Annotated[float, Meta(gt=0)]


class CaptureSettings(Struct, frozen=True, kw_only=True):
    mode: Annotated[
        Mode, Meta(description="One throw, a stretch of time, or one reading. Set by the profile")
    ] = "stroke"
    trigger: Annotated[
        str | None,
        Meta(description="Stroke: the channel that shows a throw. Default: current, else force"),
    ] = None
    above: Annotated[
        Positive | None,
        Meta(description="Stroke: starts above this magnitude. Default: from the first throw"),
    ] = None
    below: Annotated[
        Positive | None,
        Meta(description="Stroke: ends below this magnitude. Default: 60 % of `above`"),
    ] = None
    hold: Annotated[
        float, Meta(ge=0, le=60, description="Stroke: seconds below that level that end it")
    ] = 0.25
    pre_roll: Annotated[
        float, Meta(ge=0, le=60, description="Stroke: seconds kept from before the trigger")
    ] = 0.05
    shortest: Annotated[
        float, Meta(ge=0, le=3600, description="Stroke: seconds; anything shorter is a glitch")
    ] = 0.3
    longest: Annotated[
        float, Meta(gt=0, le=3600, description="Stroke: seconds after which it has stalled")
    ] = 30.0
    seconds: Annotated[float, Meta(gt=0, le=3600, description="Window: its length")] = 1.0
    every: Annotated[
        Annotated[float, Meta(gt=0, le=1e7)] | None,
        Meta(description="Window or row: seconds from one to the next. Default: no pause"),
    ] = None
    clipped: Annotated[
        float, Meta(gt=0, le=1, description="Share of samples at a rail that spoils a capture")
    ] = 0.03


class AlarmSettings(Struct, frozen=True, kw_only=True):
    faulty: Annotated[
        float, Meta(gt=1, description="Lasting departure that is a fault, in baseline spreads")
    ] = 3.5
    critical: Annotated[
        float, Meta(gt=1, description="Lasting departure that is critical, in baseline spreads")
    ] = 10.0
    persistence: Annotated[
        int,
        Meta(ge=1, le=101, description="A departure lasts if most of this many captures show it"),
    ] = 5


class AssetSettings(Struct, frozen=True, kw_only=True):
    profile: Annotated[
        str, Meta(description="A set of defaults: point-machine, bearing or process")
    ] = "point-machine"
    baseline: Annotated[
        int, Meta(ge=4, le=10_000, description="Captures to learn from. Set by the profile")
    ] = 40
    channels: Annotated[
        tuple[str, ...], Meta(description="Channels to use. Default: the model's, else all")
    ] = ()
    slow: Annotated[
        tuple[str, ...],
        Meta(description='Slow channels, as "SOURCE.CHANNEL", or "CHANNEL" of its own source'),
    ] = ()
    direction: Annotated[
        str | None,
        Meta(description='Channel whose sign is a stroke\'s direction, or "none". Default: force'),
    ] = None
    limits: Annotated[
        dict[str, float], Meta(description="Values of features at which the asset has failed")
    ] = field(default_factory=dict)
    idle: Annotated[
        dict[str, float], Meta(description="Values of features under which the machine is stopped")
    ] = field(default_factory=dict)
    indicator: Annotated[str, Meta(description="How features become health")] = "fusion"
    classifier: Annotated[
        str | None, Meta(description="How the state is told. Default: svm with a model, else limit")
    ] = None
    forecaster: Annotated[str, Meta(description="How remaining life is forecast")] = "auto"
    svm_input: Annotated[
        Literal["auto", "selected", "features", "curve"],
        Meta(description="What `train` feeds the SVM; auto takes the best in cross-validation"),
    ] = "auto"
    capture: CaptureSettings = field(default_factory=CaptureSettings)
    alarm: AlarmSettings = field(default_factory=AlarmSettings)
