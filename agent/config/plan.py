"""Checks a whole config by building all that it names, without opening a sensor or the store."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from wearwatch.agent.config.access import Access, read_access
from wearwatch.agent.config.asset import AssetPlan, ModelFile, plan_asset, spelled_alike
from wearwatch.agent.config.deployed import Deployed
from wearwatch.agent.config.load import ConfigFile, load_config
from wearwatch.agent.config.schema import Asset, SourceSettings
from wearwatch.agent.config.tables import blamed_on
from wearwatch.agent.config.validate import validated
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.keys import PublicKey, read_public
from wearwatch.drivers import DRIVERS, driver_class, driver_names
from wearwatch.drivers.base import Driver
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.models.errors import ModelError, SettingError, unknown
from wearwatch.models.monitor import Monitor
from wearwatch.models.profiles import merged

_SILENT_SECONDS, _SILENT_SAMPLES = 10.0, 10


@dataclass(frozen=True)
class SourcePlan:
    name: str
    given: dict[str, Any]
    driver: Driver
    silent_after: float
    assets: list[AssetPlan]
    lent: set[str] = field(default_factory=set)
    """Its channels that other sources' assets borrow."""

    @property
    def used(self) -> bool:
        return bool(self.assets or self.lent)

    def cuts_like(self, other: "SourcePlan") -> bool:
        """Whether the two give the same captures, so that a reload can leave it running."""

        def wiring(plan: SourcePlan) -> object:
            cuts = {
                it.name: (it.settings.capture, it.settings.channels, it.settings.slow, it.lenders)
                for it in plan.assets
            }
            return plan.given, plan.driver.signal, plan.lent, cuts

        return wiring(self) == wiring(other)


@dataclass(frozen=True)
class Plan:
    file: ConfigFile
    access: Access | None
    sources: dict[str, SourcePlan]
    assets: dict[str, AssetPlan]
    keys: tuple[PublicKey, ...] = ()
    """What commands may be signed by. With none, they are off."""
    configured: dict[str, str | None] = field(default_factory=dict)
    """The id of each asset's model in the config, which a deployed one may stand in for."""
    notes: list[str] = field(default_factory=list)
    """Why a deployed model is not running."""
    monitors: dict[str, Monitor] = field(default_factory=dict)
    """Those that were built to check each asset, until the daemon takes them."""

    def given(self, asset: str) -> dict[str, Any]:
        """Its settings, over the config's defaults."""
        config = self.file.config
        return merged(spelled_alike(config.defaults), spelled_alike(config.assets[asset]))

    def warnings(self) -> Iterator[tuple[str, str]]:
        """What may stop a source from working, though the config is valid; each with its name."""
        owners: dict[str, str] = {}
        for name, source in self.sources.items():
            signal = source.driver.signal
            yield from ((name, it) for it in signal.warnings)
            if signal.device and source.used and owners.setdefault(signal.device, name) != name:
                other = owners[signal.device]
                yield name, f"{other} opens {signal.device} too; give one source all the channels"


def load_plan(path: Path) -> Plan:
    file = load_config(path)
    return make_plan(file, Deployed(file.state_dir))


def make_plan(file: ConfigFile, deployed: Deployed) -> Plan:
    config, read_model = file.config, cache(ModelFile.read)
    with blamed_on(file.path):
        sources = {name: _source(name, it, file.folder) for name, it in config.sources.items()}
        if not config.assets:
            raise SettingError("assets", "there is nothing to watch; add an [assets.NAME] table")
        access = read_access(config.mqtt, file.folder) if config.mqtt else None
        plan = Plan(
            file, access, sources, {}, _keys(file), notes=list(filter(None, [deployed.trouble]))
        )
        if config.sparkplug:
            _require_protobuf()
        validated({"source": "", **spelled_alike(config.defaults)}, Asset, "defaults")
        for name in config.assets:
            try:
                _add_asset(plan, name, deployed, read_model)
            except ModelError as error:
                raise _placed(SettingError("model", str(error)), plan, name) from None
            except SettingError as error:
                raise _placed(error, plan, name) from None
    return plan


def _placed(error: SettingError, plan: Plan, asset: str) -> SettingError:
    """Under the table in which the asset's setting was given."""
    key, given = error.key.partition(".")[0], plan.given(asset)
    if error.key == "rate" and key not in given:
        return error.under(f"sources.{given['source']}")
    if key in given and key not in plan.file.config.assets[asset]:
        return SettingError(f"defaults.{error.key}", f"for {asset}, {error.problem}")
    return error.under(f"assets.{asset}")


def _add_asset(
    plan: Plan, name: str, deployed: Deployed, read_model: Callable[[Path], ModelFile]
) -> None:
    given, sources = plan.given(name), plan.sources
    asset = validated(given, Asset)
    if asset.source not in sources:
        raise SettingError("source", unknown("source", asset.source, sources))
    own = {key: value for key, value in given.items() if key not in ("source", "model", "was")}
    if asset.step.file is not None:
        own["step"] = {**own["step"], "file": str(plan.file.folder / asset.step.file)}
    signals = {key: it.driver.signal for key, it in sources.items()}

    def planned(path: Path | None) -> AssetPlan:
        result = plan_asset(
            name, own, signals[asset.source], read_model(path) if path else None, signals
        )
        plan.monitors[name] = result.monitor(plan.file.config.agent.id)
        return result

    chosen = planned(None if asset.model is None else plan.file.folder / asset.model)
    plan.configured[name] = chosen.model.model.id if chosen.model else None
    if asset.was:
        deployed.rename(asset.was, name)
    for path in deployed.paths(name, plan.configured[name]):
        try:
            chosen = planned(path)
            break
        except (ModelError, SettingError) as error:
            cause = str(error).replace(f"{path}: ", "").replace(str(path), "it")
            plan.notes.append(f"{name} cannot run the model {path.stem}: {cause}")
    plan.assets[name] = chosen
    sources[asset.source].assets.append(chosen)
    for channel, lender in chosen.lenders.items():
        sources[lender].lent.add(channel)


def _keys(file: ConfigFile) -> tuple[PublicKey, ...]:
    given = file.config.commands.public_key if file.config.commands else ()
    names = [given] if isinstance(given, str) else given
    try:
        return tuple(key for it in names for key in read_public(file.folder / it))
    except AgentError as error:
        raise SettingError("commands.public_key", str(error)) from None


def _require_protobuf() -> None:
    try:
        import google.protobuf.message_factory  # noqa: F401
    except ImportError:
        raise SettingError(
            "sparkplug", "needs protobuf; install the `sparkplug` extra: pip install '.[sparkplug]'"
        ) from None


def _source(name: str, given: dict[str, Any], folder: Path) -> SourcePlan:
    key, shared = f"sources.{name}", SourceSettings.__struct_fields__
    if "driver" not in given and given:
        # Most likely it is there and misspelt, which the full check will point out.
        validated({it: "" for it in given if it.lower().startswith("dr")}, SourceSettings, key)
    common = validated({it: given[it] for it in shared if it in given}, SourceSettings, key)
    if common.driver not in DRIVERS and common.driver not in driver_names():
        raise SettingError(f"{key}.driver", unknown("driver", common.driver, driver_names()))
    try:
        kind = driver_class(common.driver)
        driver: Driver = kind(validated(given, kind.Settings, key, also=shared), folder)
    except DriverSettingError as error:
        raise SettingError(f"{key}.{error.key}", error.problem) from None
    except DriverError as error:
        raise SettingError(key, str(error)) from None
    names = driver.signal.names
    if len(set(names)) < len(names):
        raise SettingError(f"{key}.channels", "two have the same name; rename one")
    usual = max(_SILENT_SECONDS, _SILENT_SAMPLES / (driver.signal.rate or 1))
    return SourcePlan(name, given, driver, common.silent_after or usual, [])
