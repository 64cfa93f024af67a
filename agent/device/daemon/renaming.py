"""Hands all that is stored of an asset to the one whose `was` names it."""

import logging

from wearwatch.agent.config.deployed import Deployed
from wearwatch.agent.config.load import ConfigFile
from wearwatch.agent.store.records import yet_to_rename
from wearwatch.agent.store.store import Store
from wearwatch.agent.store.waveforms import Waveforms

_log = logging.getLogger(__name__)


def take_over(file: ConfigFile, store: Store, waveforms: Waveforms) -> None:
    """The store goes last, so that one which is cut short is done again at the next start."""
    for name, old in yet_to_rename(store.checkpoints, file.renamed).items():
        try:
            if store.error:
                raise OSError(store.error)
            deployed = Deployed(file.state_dir)
            if deployed.rename(old, name):
                deployed.save()
            waveforms.rename(old, name)
        except OSError as error:
            _log.error("%s cannot take over from %s (%s); mend that, and reload", name, old, error)
        else:
            if store.rename(old, name):
                _log.info("%s has taken over the state and history of %s", name, old)
