"""The command line. Each command is thin over one `Warehouse` method."""

import gc
import os
import sys

import relwarehouse
from relwarehouse.cli import terminal
from relwarehouse.errors import RelwarehouseError


def main(arguments: list[str] | None = None) -> None:
    terminal.prepare_streams()
    if arguments is None:
        arguments = sys.argv[1:]
        _tune_process()
    try:
        if not _ran_as_plain_query(arguments):
            from relwarehouse.cli.app import app, hoisted

            app(hoisted(arguments), prog_name="relwarehouse")
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (RelwarehouseError, OSError) as error:
        terminal.tell(f"Error: {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def _tune_process() -> None:
    """Settings for a short process that is ours alone."""
    # OpenBLAS would ignore --threads, and its idle threads spin on the cores that DuckDB and the analyzers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules and rows of results live to the end, so searching them for cycles finds nothing.
    gc.set_threshold(100_000)


def _ran_as_plain_query(arguments: list[str]) -> bool:
    """Scripts call `sql QUERY [--db FILE] [--format F]` in loops, and starting Typer takes longer than the query."""
    if (
        len(arguments) not in (2, 4, 6)
        or arguments[0] != "sql"
        or arguments[1].startswith("-")
        or " " not in arguments[1]
    ):
        return False
    options = dict(zip(arguments[2::2], arguments[3::2], strict=True))
    if not options.keys() <= {"--db", "--format"} or options.get("--format") not in (None, "table", "csv", "json"):
        return False
    from relwarehouse.cli.rows import Format, show_query

    show_query(relwarehouse.Warehouse(options.get("--db")), arguments[1], form=Format(options.get("--format", "table")))
    return True
