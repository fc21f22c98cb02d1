"""Keeps SQL from reaching any file that the user did not name, so that a warehouse from someone else is only data.

A stored view or macro is code, and runs when it is read. DuckDB's own sandbox is used, so no SQL has to be judged safe.
"""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from relwarehouse.paths import with_home
from relwarehouse.store.database import Database, Parameters, quote_text

_TRUST_VARIABLE = "RELWAREHOUSE_TRUSTED"
LOG_ENDINGS = (".wal", ".wal.checkpoint", ".wal.recovery")
REFUSAL_ADVICE = (
    "SQL reaches only the files that the command itself names, and loads no extension, because a view or macro in a "
    f"warehouse from someone else could read your files. If all of them are your own, set {_TRUST_VARIABLE} to the "
    "warehouse's path."
)

_TEXT = re.compile(
    r"""--[^\n]* | /\*.*?\*/
    | (?P<place>\b(?:from|join|to|database|read_\w+\s*\()\s*)?
      (?: '(?P<text>(?:[^']|'')*)' | "(?P<name>[^"]*)" | \$\$(?P<long>.*?)\$\$ | \b(?P<bare>\w+(?:\.\w+)+) )""",
    re.DOTALL | re.IGNORECASE | re.VERBOSE,
)
# Without such a function or statement, SQL takes a text for a file only by its ending.
_READS_FILES = re.compile(r"(?i)\b(read_\w+|\w+_scan|parquet_\w+|st_read\w*|sniff_csv|glob|query|query_table)\s*\(")
_MOVES_FILES = re.compile(r"(?i)\b(copy|attach|export|import)\b")
_DATA_ENDING = re.compile(r"(?i)\.(csv|tsv|parquet|json|jsonl|ndjson|duckdb|ddb|db)(\.gz|\.zst)?$")
_LONGEST_PATH = 4096


class NamedFiles(NamedTuple):
    """What SQL may reach besides the warehouse. A folder stands for everything in it."""

    files: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()


def files_of_sources(sources: Iterable[object]) -> NamedFiles:
    """The files and folders among the sources of a load. Frames and database URLs are not read by SQL."""
    paths = [with_home(source).absolute() for source in sources if isinstance(source, str | os.PathLike)]
    # DuckDB checks a name both before and after it has undone the escaping of wildcards.
    spellings = [(path, name) for path in paths for name in (str(path), glob.escape(str(path)))]
    return NamedFiles(
        tuple(name for path, name in spellings if os.path.isfile(path)),
        tuple(name for path, name in spellings if os.path.isdir(path)),
    )


def files_of_query(query: str, parameters: Parameters, *, write: bool) -> NamedFiles:
    """The files that the user's own query or its parameters name, by their paths or by a pattern."""
    files, folders = [], []
    may_write = write and _MOVES_FILES.search(query)
    takes_any_name = may_write or _READS_FILES.search(query)
    for text, is_in_place_of_file in dict.fromkeys(_texts(query, parameters)):
        if len(text) > _LONGEST_PATH or "\0" in text or not re.search(r"\w", text):  # such as '/' or '.*'
            continue
        if not (takes_any_name or _DATA_ENDING.search(text)):
            continue
        path = os.path.abspath(with_home(text))
        if re.search(r"[*?\[]", text) and (matches := glob.glob(path, recursive=True)):
            files += [path, *matches]
        if os.path.isdir(path):
            if is_in_place_of_file or text.endswith(("/", os.sep)):
                files.append(path)
                folders.append(path)
        elif may_write:  # the name may be that of a new file, database or folder
            folder, name = os.path.split(path)
            files += [*with_logs(path), os.path.join(folder, f"tmp_{name}")]
            folders += [path] if is_in_place_of_file else []
        elif os.path.exists(path):
            files += with_logs(path)
    return NamedFiles(tuple(files), tuple(folders))


def _texts(query: str, parameters: Parameters) -> Iterator[tuple[str, bool]]:
    """Each text that could be a path, and whether it stands where SQL expects one."""
    for found in _TEXT.finditer(query):
        if text := (found["text"] or "").replace("''", "'") or found["name"] or found["long"] or found["bare"]:
            yield text, bool(found["place"])
    for value in parameters.values() if isinstance(parameters, Mapping) else parameters or ():
        items = value if isinstance(value, list | tuple) else [value]
        yield from ((item, False) for item in items if isinstance(item, str))


def is_trusted(warehouse: Path) -> bool:
    """Whether the user has said that this very file's views and macros are their own."""
    names = filter(None, os.environ.get(_TRUST_VARIABLE, "").split(os.pathsep))
    return any(with_home(name).resolve() == warehouse.resolve() for name in names)


def confine(db: Database, warehouses: Iterable[Path], named: NamedFiles) -> None:
    """From now on, let SQL reach only these files and the scratch folder. DuckDB allows no way back."""
    # DuckDB keeps the log beside the file that a link points to.
    own = [name for path in warehouses for real in (path.absolute(), path.resolve()) for name in with_logs(str(real))]
    db.run(
        f"set allowed_paths = {_sql_list([*own, *named.files])}; "
        f"set allowed_directories = {_sql_list([str(db.scratch), *named.folders])}; "
        "set enable_external_access = false"
    )


def lock_settings(db: Database) -> None:
    db.run("set allowed_configs = ['enable_progress_bar']; set lock_configuration = true")


def with_logs(path: str) -> list[str]:
    return [path, *(path + ending for ending in LOG_ENDINGS)]


def _sql_list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quote_text, dict.fromkeys(texts)))}]"
