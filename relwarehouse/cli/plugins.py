"""The commands `plugins list` and `plugins new`."""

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
        plugins = warehouse.plugins()
    rows = [(name, info.origin, _first_paragraph(info.help)) for name, info in sorted(plugins.analyzers.items())]
    terminal.show_table(("analyzer", "from", "what it does"), rows, [False] * 3)
    terminal.say(f"\nKinds of input: {', '.join(plugins.kinds)}")
    terminal.warn(plugins.problems)


def _first_paragraph(text: str) -> str:
    return " ".join(text.partition("\n\n")[0].split())


@app.command()
def new(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Lower-case letters, digits, - and _.")],
    db: Db = None,
) -> None:
    """Write a plugin package into ./NAME, with one working analyzer and its test."""
    with working(context, db, with_progress=False) as warehouse:
        module = warehouse.new_plugin(name)
    terminal.say(f"Wrote {module} and its test. Next:\n  pip install -e ./{name}\n  relwarehouse analyze {name}")
