"""`plugins list` and `plugins new`."""

from pathlib import Path
from typing import Annotated

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import Db, new_app, remember_db, working

app = new_app()
app.callback(help="Show the analyzers, or start a new one.\n\nExample: relwarehouse plugins new early-life")(
    remember_db
)


@app.command("list")
def list_analyzers(context: typer.Context, db: Db = None) -> None:
    """Show each analyzer, the package that it comes from, and the kinds of input."""
    with working(context, db, with_progress=False) as warehouse:
        registry = warehouse._registry
    rows = [(name, registry.origins[name], spec.summary) for name, spec in sorted(registry.analyzers.items())]
    terminal.show_table(("analyzer", "from", "what it does"), rows, [False] * 3)
    terminal.say(f"\nKinds of input: {', '.join(registry.kinds)}")
    terminal.warn(registry.problems)


@app.command()
def new(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Lower-case letters, digits, - and _.")],
    db: Db = None,
) -> None:
    """Write a plugin package into ./NAME, with one working analyzer and its test."""
    from relwarehouse.host.scaffold import write_package

    with working(context, db, with_progress=False) as warehouse:
        module = write_package(Path(), name, warehouse._registry)
    terminal.say(f"Wrote {module} and its test. Next:\n  pip install -e ./{name}\n  relwarehouse analyze {name}")
