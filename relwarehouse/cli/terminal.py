"""Writes to the terminal: data to standard output, and everything else to standard error."""

import io
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe gets UTF-8 on every system; a terminal gets what it can show.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def plain(text: str) -> str:
    """Users' text with its control characters spelled out, so that the terminal does not obey them."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _write(text: str, stream: TextIO) -> None:
    lines = plain(text).split("\n")
    if stream.isatty():
        width = min(shutil.get_terminal_size().columns, 120)
        lines = [
            textwrap.fill(line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
            for line in lines
        ]
    print("\n".join(lines), file=stream, flush=True)


def say(text: str) -> None:
    """Print a result on standard output."""
    _write(text, sys.stdout)


def tell(text: str) -> None:
    """Print a remark on standard error, where it stays out of piped data."""
    _write(text, sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for text in warnings:
        tell(f"Warning: {text}")


def show_table(
    columns: Sequence[str], rows: Iterable[Sequence[str]], is_numeric: Sequence[bool], stream: TextIO | None = None
) -> None:
    """Print aligned columns. No cell is cut short: a wide table wraps in the terminal, and stays whole in a pipe."""
    lines = [[plain(cell).replace("\n", "\\n").replace("\t", "\\t") for cell in row] for row in (columns, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True))
        cells = (gap + cell if right else cell + gap for cell, gap, right in zip(line, gaps, is_numeric, strict=True))
        print("  ".join(cells).rstrip(), file=stream)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task("Starting", total=None)
        yield lambda step: display.update(task, description=plain(step))
