"""The command line. Each command parses its options, calls a public method of `Warehouse`, and prints the outcome."""

import gc
import os
import sys

from relwarehouse.cli import fast_sql, terminal
from relwarehouse.errors import RelwarehouseError


def main(arguments: list[str] | None = None) -> None:
    terminal.prepare_streams()
    if arguments is None:
        arguments = sys.argv[1:]
        _tune_process()
    try:
        if not fast_sql.try_to_run(arguments):
            from relwarehouse.cli.app import app, with_program_options_first

            app(with_program_options_first(arguments), prog_name="relwarehouse")
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (RelwarehouseError, OSError) as error:
        terminal.tell(f"Error: {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def _tune_process() -> None:
    """Change settings of the whole process, which only the command line may do."""
    # OpenBLAS would ignore --threads, and its idle threads spin on the cores that DuckDB and the analyzers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules and results live until the process ends, so frequent garbage collection only costs time.
    gc.set_threshold(100_000)
