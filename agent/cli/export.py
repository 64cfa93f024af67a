from collections.abc import Sequence
from pathlib import Path

import click

from wearwatch.agent.cli.options import config_option, output_option
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.desk.lives.file import SUFFIX
from wearwatch.agent.desk.lives.gathering import gather
from wearwatch.agent.desk.lives.unconfigured import stored_life
from wearwatch.agent.durable import replace_file
from wearwatch.agent.errors import AgentError
from wearwatch.agent.store import database
from wearwatch.agent.store.reading import assets_with_history, stored_assets
from wearwatch.agent.store.relabel import DISPLACED
from wearwatch.agent.terminal.text import printable
from wearwatch.models.errors import unknown


@click.command("export")
@config_option
@click.argument("assets", metavar="[ASSET]...", nargs=-1)
@output_option("FOLDER", "Where to write them. It is made if need be.", file_okay=False)
@click.option("--life", metavar="N", type=click.IntRange(min=1), help="Only this life.")
def command(path: Path, assets: Sequence[str], output: Path, life: int | None) -> None:
    """Save the lives in the store, one a file, for `train` and `evaluate`.

    With no ASSET it takes all, even those that the config no longer names. It only reads the
    store, whether or not the daemon is running.
    """
    plan = load_plan(path)
    store = plan.file.state_dir / database.FILE
    known = dict.fromkeys(
        (*plan.assets, *(assets_with_history(store.parent) if store.exists() else ()))
    )
    for asset in assets:
        if asset not in known:
            raise AgentError(f"{path}: {unknown('asset', asset, known)}")
    # What a `was` has displaced was judged by a baseline that was a mistake.
    every = [it for it in known if it in plan.assets or not it.endswith(DISPLACED)]
    lives = gather(store.parent, assets or every) if store.exists() else {}
    stored = stored_assets(store.parent)
    files = {
        (asset, number): output / f"{plan.file.config.agent.id}-{asset}-life{number}{SUFFIX}"
        for asset, number in lives
        if life in (None, number)
    }
    if lives and not files:
        numbers = ", ".join(map(str, sorted({number for _, number in lives})))
        raise AgentError(f"{store}: it holds no life {life}; choose among {numbers}")
    if not files:
        raise AgentError(
            f"{store}: there is no history yet; start `wearwatch run`, or check agent.state_dir"
        )
    for file in files.values():
        if file.exists():
            raise AgentError(f"{file}: it is there already; remove it, or choose another -o")
    for (asset, number), file in files.items():
        found = lives[asset, number]
        if asset in plan.assets:
            content = found.stored(plan.assets[asset], number)
        else:
            state = stored[asset].monitor if asset in stored else None
            content = stored_life(asset, number, found, state)
        try:
            replace_file(file, content.encoded())
        except OSError as error:
            raise AgentError(
                f"{file}: cannot write it ({error.strerror}); choose another -o"
            ) from None
        kept = f"{len(found.rows)} of {found.last_seq - found.first_seq + 1} captures"
        click.echo(printable(f"{file}: {kept}, last {found.state}"))
    click.echo("`train` takes each as ending in failure; give one that did not with --survivor.")
