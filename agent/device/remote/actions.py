"""What each command does, once it is known to be genuine. It runs outside the main loop."""

import dataclasses
from typing import Protocol

from wearwatch.agent.config.deployed import DEPTH, Deployed, Stack
from wearwatch.agent.config.plan import Plan, make_plan
from wearwatch.agent.config.schema import Config
from wearwatch.agent.device.control import Reply, Request
from wearwatch.agent.device.orders import Orders
from wearwatch.agent.device.remote.trial import try_model, why_relearned
from wearwatch.agent.durable import replace_file
from wearwatch.agent.messages.commands import Command, RefusalError
from wearwatch.agent.store.records import Checkpoint
from wearwatch.agent.store.waveforms import kept_for, last_alarm, reference
from wearwatch.agent.terminal.text import accepted
from wearwatch.models.errors import ModelError, unknown
from wearwatch.models.modelfile import read_model


class Host(Protocol):
    """The daemon. Its methods are for the main loop, which `orders` reaches."""

    orders: Orders

    @property
    def plan(self) -> Plan: ...

    def checkpoint(self, asset: str) -> Checkpoint: ...

    def obey(self, request: Request) -> Reply: ...

    def apply(self, plan: Plan) -> None: ...


class Actions:
    def __init__(self, host: Host) -> None:
        self._host = host

    def knows(self, asset: str) -> bool:
        return asset in self._host.plan.assets

    def __call__(self, command: Command, attachment: bytes) -> tuple[str, bytes | None]:
        """The reply's text, and its recording."""
        plan = self._host.plan
        if command.asset not in plan.assets:
            raise RefusalError(unknown("asset", command.asset, plan.assets))
        if command.action == "waveform":
            return self._waveform(command, plan)
        if command.action == "reset" or command.action == "accept":
            request = Request(command.action, command.asset, command.note)
            reply = self._host.orders.ask(lambda: self._host.obey(request))
            if reply.life is None and reply.assessment is None:
                raise RefusalError(reply.error)
            done = (
                accepted(reply.assessment) if reply.assessment else f"life {reply.life} has begun"
            )
            doubt = f", but a restart may undo that: {reply.error}" if reply.error else ""
            return done + doubt, None
        try:
            if command.action == "deploy":
                return self._deploy(command.asset, attachment, plan), None
            return self._roll_back(command.asset, plan), None
        except OSError as error:
            raise RefusalError(
                f"the disk refuses ({error.strerror}), so nothing has changed"
            ) from None
        finally:
            Deployed(plan.file.state_dir).tidy()

    def _waveform(self, command: Command, plan: Plan) -> tuple[str, bytes]:
        kept, seq = kept_for(plan.file.state_dir, command.asset), command.seq
        if seq is not None:
            found = min(kept, key=lambda it: abs(it.seq - seq), default=None)
        elif command.healthy:
            found = next(filter(None, (reference(kept, it.life) for it in reversed(kept))), None)
        else:
            found = last_alarm(kept)
        if not found:
            held = (
                "it has had no alarm; try --healthy"
                if kept
                else "it is still learning, or `store_mb` is too small for its captures"
            )
            raise RefusalError(f"no such waveform is kept: {held}")
        text = f"the captures round seq {found.seq} of life {found.life}, when it was {found.state}"
        return text, found.path.read_bytes()

    def _deploy(self, asset: str, content: bytes, plan: Plan) -> str:
        deployed = Deployed(plan.file.state_dir)
        replace_file(arrival := deployed.path("arriving"), content)
        model = read_model(arrival).id
        if model == _model_of(plan, asset):
            return f"model {model} is already running"
        replace_file(deployed.path(model), content)
        earlier = [it for it in deployed.ids(asset, plan.configured[asset]) if it != model]
        new = _replanned(plan, asset, (model, *earlier)[:DEPTH], deployed)
        if _model_of(new, asset) != model:
            raise ModelError(next((it for it in new.notes if model in it), "it does not load"))
        outcome = try_model(
            new.assets[asset], plan.assets[asset], self._saved(asset), plan.file.state_dir
        )
        self._switch(plan, new, deployed)
        return f"model {model} has taken over; {outcome}"

    def _roll_back(self, asset: str, plan: Plan) -> str:
        deployed = Deployed(plan.file.state_dir)
        if deployed.trouble:
            raise RefusalError(f"{deployed.trouble} from the next start; deploy a model again")
        ids, running = deployed.ids(asset, plan.configured[asset]), _model_of(plan, asset)
        if running not in ids:
            raise RefusalError("no deployed model is running, so there is nothing to roll back")
        new = _replanned(plan, asset, ids[ids.index(running) + 1 :], deployed)
        loss = why_relearned(new.assets[asset], self._saved(asset))
        self._switch(plan, new, deployed)
        model = _model_of(new, asset)
        text = f"it runs with {f'model {model}' if model else 'no model'} again"
        return f"{text}; {loss}" if loss else text

    def _saved(self, asset: str) -> Checkpoint:
        return self._host.orders.ask(lambda: self._host.checkpoint(asset))

    def _switch(self, old: Plan, new: Plan, deployed: Deployed) -> None:
        def take_over() -> None:
            if self._host.plan is not old:
                raise RefusalError("the config was reloaded meanwhile; send it again")
            deployed.save()
            self._host.apply(new)

        self._host.orders.ask(take_over)


def _replanned(plan: Plan, asset: str, ids: tuple[str, ...], deployed: Deployed) -> Plan:
    """The plan with these as the asset's deployed models, which `deployed` is then ready to save.

    All else stays as it was loaded, whatever has happened to its files since.
    """
    deployed.stacks[asset] = Stack(plan.configured[asset], ids)
    deployed.trouble = None  # Saving will replace a damaged file.
    config = plan.file.config
    alone = Config(
        agent=config.agent,
        sources=config.sources,
        defaults=config.defaults,
        assets={asset: config.assets[asset]},
    )
    made = make_plan(dataclasses.replace(plan.file, config=alone), deployed)
    if made.configured[asset] != plan.configured[asset]:
        raise RefusalError("the config's own model has changed on the device; reload it first")
    assets = plan.assets | made.assets
    # A model brings its channels and its way of capturing, which the sources must follow.
    loans = [loan for it in assets.values() for loan in it.lenders.items()]
    sources = {
        name: dataclasses.replace(
            source,
            assets=[assets[it.name] for it in source.assets],
            lent={channel for channel, lender in loans if lender == name},
        )
        for name, source in plan.sources.items()
    }
    others = tuple(f"{it} " for it in assets if it != asset)
    notes = [it for it in plan.notes if it.startswith(others)] + made.notes
    return dataclasses.replace(
        plan, sources=sources, assets=assets, notes=notes, monitors=made.monitors
    )


def _model_of(plan: Plan, asset: str) -> str | None:
    model = plan.assets[asset].model
    return model.model.id if model else None
