"""File names as users type them, and files that appear whole or not at all."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath


def with_home(name: str | os.PathLike[str]) -> Path:
    """The path, with a leading ~ or ~user replaced by that home folder. Any other ~ is part of the name."""
    text = os.fspath(name)
    home = text.replace(os.sep, "/").partition("/")[0]
    # Windows makes up a home folder for any name, so it is asked whether there is one.
    is_home = home == "~" or (home.startswith("~") and "\0" not in home and os.path.isdir(os.path.expanduser(home)))
    return Path(os.path.expanduser(text) if is_home else text)


def file_name(path: str) -> str:
    """The last part of a Windows or POSIX path. A report is sent to other people, so it shows no folders."""
    return PureWindowsPath(path).name


def draft_name(target: Path) -> Path:
    """An unused name beside the target, with its ending.

    A file made in a temporary folder would keep that folder's permissions, which on Windows shut out everyone else.
    """
    return target.with_name(f".relwarehouse-{os.urandom(6).hex()}{target.suffix}")


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """A path to write to. It replaces the target when the block ends, and is deleted if the block fails."""
    draft = draft_name(target)
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def unused_name(path: Path, label: str) -> Path:
    """The path with a label before its ending, as in warehouse.old.duckdb, and with a number if that name is taken."""
    labels = (f"{label}-{number}" if number > 1 else label for number in itertools.count(1))
    return next(name for text in labels if not (name := path.with_suffix(f".{text}{path.suffix}")).exists())
