"""National Instruments' analogue inputs, through NI-DAQmx."""

import time
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct

from wearwatch.drivers.base import MOST_VALUES, Blocks, Rate
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.library import Library
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

_INSTALL = "install NI's own NI-DAQmx driver, and the `nidaqmx` extra: pip install '.[nidaqmx]'"
_NIDAQMX = Library("nidaqmx", _INSTALL)
_READ_SECONDS = 0.1
# The driver's buffer rides out a stall of this long.
_BUFFER_SECONDS = 5
_OVERRUNS, _TIMEOUT = (-200279, -200361), -200284
_RANGES = {"voltage": 10.0, "current": 20.0, "iepe": 5.0, "bridge": 5.0}
_TERMINALS = {"differential": "DIFF", "pseudo-differential": "PSEUDO_DIFF"}
_EXCITATIONS = {"iepe": 2.0, "bridge": 2.5}
# NI gives a current in amperes, and here a bridge in volts for each volt.
_IN_THOUSANDTHS = ("current", "bridge")
# The lines of an error that say nothing of its cause.
_SIGNATURE = ("Task Name:", "Status Code:")


class NiInput(Input, frozen=True, kw_only=True):
    input: Annotated[str, Meta(min_length=1, description="One physical channel, such as Dev1/ai0")]
    kind: Annotated[
        Literal["voltage", "current", "iepe", "bridge"],
        Meta(description="Readings are in V, mA, g from a powered accelerometer, or mV/V"),
    ] = "voltage"
    range: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(
            description="The largest reading either way. Default: 10 V, 20 mA, 5 V's worth of g, "
            "or 5 mV/V"
        ),
    ] = None
    terminal: Annotated[
        Literal["default", "rse", "nrse", "differential", "pseudo-differential"],
        Meta(description="How it is wired"),
    ] = "default"
    sensitivity: Annotated[float, Meta(gt=0, description="For iepe: mV for each g")] = 100.0
    excitation: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="For iepe in mA, default 2. For a bridge in V, default 2.5"),
    ] = None
    bridge: Annotated[
        Literal["full", "half", "quarter"], Meta(description="For a bridge: its kind")
    ] = "full"
    resistance: Annotated[float, Meta(gt=0, description="For a bridge: its ohms")] = 350.0


class NiDaqmxSettings(Struct, frozen=True, kw_only=True):
    rate: Annotated[Rate, Meta(description="Samples a second; it takes the nearest it has")]
    channels: Annotated[
        tuple[NiInput, ...], Meta(min_length=1, max_length=256, description="What to read")
    ]


class NiDaqmxDriver:
    Settings = NiDaqmxSettings

    def __init__(self, settings: NiDaqmxSettings, folder: Path) -> None:
        for number, it in enumerate(settings.channels, 1):
            if ":" in it.input or "," in it.input:
                raise DriverSettingError(f"channels[{number}].input", "must name one channel")
            if it.excitation and it.kind not in _EXCITATIONS:
                raise DriverSettingError(
                    f"channels[{number}].excitation", 'needs `kind = "iepe"` or `"bridge"`'
                )
        if _BUFFER_SECONDS * settings.rate * len(settings.channels) > MOST_VALUES:
            raise DriverSettingError("rate", "is too high to buffer for these channels; lower it")
        self._settings = settings
        self._device = settings.channels[0].input.strip("/").partition("/")[0]
        self._stream = Stream(
            settings.channels, settings.rate, device=self._device, warnings=_NIDAQMX.warnings()
        )
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        nidaqmx, errors = _NIDAQMX.load(), _NIDAQMX.load("errors")
        try:
            with nidaqmx.Task() as task:
                self._configure(task)
                reader = _NIDAQMX.load("stream_readers").AnalogMultiChannelReader(task.in_stream)
                task.start()
                yield self._stream.opened(float(task.timing.samp_clk_rate))
                yield from self._read(task, reader, errors.DaqError)
        except errors.DaqError as error:
            # The lines after the first name the setting, and the values that it may have.
            lines = (it.strip(" .") for it in str(error).splitlines())
            cause = ". ".join(it for it in lines if it and not it.startswith(_SIGNATURE))
            raise DriverError(
                f"{self._device} failed with {error.error_code} ({cause}); check its cable, its "
                "settings, and `input` against nilsdev or NI MAX"
            ) from None
        except errors.Error as error:
            raise DriverError(
                f"NI-DAQmx does not load ({type(error).__name__}); {_INSTALL}"
            ) from None

    def _configure(self, task: Any) -> None:
        constants, inputs = _NIDAQMX.load("constants"), task.ai_channels
        for it in self._settings.channels:
            wiring = _TERMINALS.get(it.terminal, it.terminal.upper())
            extra = {"terminal_config": constants.TerminalConfiguration[wiring]}
            most = (it.range or _RANGES[it.kind]) / _gain(it)
            excitation = it.excitation or _EXCITATIONS.get(it.kind, 0)
            add = inputs.add_ai_current_chan if it.kind == "current" else inputs.add_ai_voltage_chan
            if it.kind == "iepe":
                add, most = inputs.add_ai_accel_chan, it.range or 1000 * most / it.sensitivity
                extra |= {"sensitivity": it.sensitivity, "current_excit_val": excitation / 1000}
            elif it.kind == "bridge":
                add = inputs.add_ai_bridge_chan
                extra = {
                    "bridge_config": constants.BridgeConfiguration[f"{it.bridge.upper()}_BRIDGE"],
                    "voltage_excit_val": excitation,
                    "nominal_bridge_resistance": it.resistance,
                }
            add(it.input, min_val=-most, max_val=most, **extra)
        task.timing.cfg_samp_clk_timing(
            self._settings.rate,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=max(round(_BUFFER_SECONDS * self._settings.rate), 1000),
        )

    def _read(self, task: Any, reader: Any, failure: type[Exception]) -> Blocks:
        stream, channels = self._stream, self._settings.channels
        count = max(round(_READ_SECONDS * stream.rate), 1)
        readings = np.empty((len(channels), count))
        gains = np.array([[_gain(it)] for it in channels])
        while True:
            try:
                read = reader.read_many_sample(readings, count, IDLE_SECONDS)
            except failure as error:
                code = getattr(error, "error_code", None)
                if code in _OVERRUNS:
                    task.stop()
                    time.sleep(_READ_SECONDS)
                    task.start()
                elif code != _TIMEOUT:
                    raise
                # A read that times out has still taken what there was.
                taken = getattr(error, "samps_per_chan_read", None)
                if code in _OVERRUNS or taken:
                    stream.lose()
                yield stream.nothing()
            else:
                yield stream.block(readings[:, :read] * gains)


def _gain(channel: NiInput) -> float:
    return 1000.0 if channel.kind in _IN_THOUSANDTHS else 1.0
