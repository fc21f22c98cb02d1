"""`plugins list`."""

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import Db, new_app, remember_db, working

app = new_app()
app.callback(help="Show the analyzers.")(remember_db)


@app.command("list")
def list_analyzers(context: typer.Context, db: Db = None) -> None:
    """Show each analyzer, its tables and the package that it comes from."""
    with working(context, db, with_progress=False) as warehouse:
        registry = warehouse._registry
    rows = [
        (name, registry.origins[name], ", ".join(table.name for table in spec.tables), spec.summary)
        for name, spec in sorted(registry.analyzers.items())
    ]
    terminal.show_table(("analyzer", "from", "tables", "what it does"), rows, [False] * 4)
    terminal.warn(registry.problems)
