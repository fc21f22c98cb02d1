"""Drafts a relwarehouse.toml for `relwarehouse init`, by trying to load each export into a scratch warehouse."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.folder.config import SETTINGS_FILE
from relwarehouse.etl.folder.file_names import data_files, date_in_name, kind_from_name
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import loader
from relwarehouse.etl.mapping import header_scorer, normalise_header, recognised_columns
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import is_workbook, open_source
from relwarehouse.etl.sources.sheets import extract_sheets
from relwarehouse.store.database import Database
from relwarehouse.store.files import open_warehouse

# Parts of a file's or sheet's name that suggest its kind, in English, Portuguese and German.
_NAME_HINTS = {
    "failure_codes": "code|codigo|katalog|catalog",
    "repairs": "repair|reparo|reparatur",
    "claims": "claim|reclama|reklamation|schaden|chamado",
    "warranties": "warrant|garanti",
    "production": "produc|produk|build|fertigung|fabrica",
    "sales": "sale|venda|verkauf|absatz",
    "units": "unit|serial|serie|fleet|gerat",
    "components": "component|komponent|bom|stuckliste",
    "nevada": "nevada",
}
# A hint in the name is worth this many recognised headers, and a kind needs at least this much evidence.
_NAME_HINT_POINTS = 1.5


def draft_settings(folder: Path, kinds: Mapping[str, Kind], progress: Callable[[str], None]) -> str:
    """The text of a settings file, with a [[load]] section for each file, series of files or sheet."""
    files = data_files(folder)
    if not files:
        raise RelwarehouseError(f"{folder} has no CSV, Excel or Parquet file to draft {SETTINGS_FILE} from.")
    sections = [f"title = {_toml_text(folder.resolve().name)}"]
    with (
        tempfile.TemporaryDirectory(prefix="relwarehouse-") as scratch,
        open_warehouse(Path(scratch, "trial.duckdb"), "create") as db,
    ):
        for pattern, path in _source_patterns(db, files, kinds).items():
            progress(f"Reading {path.name}")
            sections += ["\n".join(_section_lines(db, pattern, path, sheet, kinds)) for sheet in _sheet_names(path)]
    return "\n\n".join(sections) + "\n"


def _toml_text(text: str) -> str:
    # A JSON string is a valid TOML string, except that TOML also needs the delete character escaped.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment_lines(text: str) -> list[str]:
    return ["# " + re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in text.splitlines()]


def _source_patterns(db: Database, files: list[Path], kinds: Mapping[str, Kind]) -> dict[str, Path]:
    """The `source` of each section, with the latest file that it matches.

    A date in a file's name becomes *, so that next month's file is found too, provided that all the files which match the
    pattern have the same headers.
    """
    patterns: dict[str, Path] = {}
    for path in files:
        written_date = date_in_name(path.name)
        pattern = path.name.replace(written_date, "*", 1) if written_date else path.name
        matching = [other for other in files if other.match(pattern)] if "*" in pattern and "[" not in pattern else []
        is_series = len({_read_headers(db, other, LoadOptions(), kinds) for other in matching}) == 1
        patterns[pattern if is_series else path.name] = path
    return patterns


def _sheet_names(path: Path) -> list[str | None]:
    """The names of a workbook's non-empty sheets if there are several, and otherwise [None], as no sheet need be named."""
    with suppress(RelwarehouseError), tempfile.TemporaryDirectory(prefix="relwarehouse-") as scratch:
        if is_workbook(path):
            names = [name for name, file in extract_sheets(path, None, Path(scratch)).items() if file.stat().st_size]
            if len(names) > 1:
                return [*names]
    return [None]


def _read_headers(db: Database, path: Path, options: LoadOptions, kinds: Mapping[str, Kind]) -> tuple[str, ...]:
    """The row that looks most like the header of any kind. It is empty if the file cannot be read."""
    scorers = [header_scorer(kind, options) for kind in kinds.values()]
    with (
        suppress(RelwarehouseError),
        open_source(db, path, "", options, lambda cells: max(score(cells) for score in scorers)) as source,
    ):
        return tuple(source.headers)
    return ()


def _guess_kind(name: str, headers: tuple[str, ...], kinds: Mapping[str, Kind]) -> Kind | None:
    """The kind that best fits the headers and the name of the file or sheet, if any fits well enough."""

    def evidence(kind: Kind) -> tuple[float, bool]:
        # A missing model is no evidence against a kind, because the settings can supply it.
        score = header_scorer(kind, LoadOptions(constants={"model": ""}))(headers)
        points = score.field_count if score.has_required_fields else score.field_count / 2
        if re.search(_NAME_HINTS.get(kind.name, normalise_header(kind.name)), normalise_header(name)):
            points += _NAME_HINT_POINTS
        return points, score.has_required_fields

    best = max(kinds.values(), key=evidence)
    return best if evidence(best)[0] >= _NAME_HINT_POINTS else None


def _section_lines(
    db: Database, pattern: str, path: Path, sheet: str | None, kinds: Mapping[str, Kind]
) -> Iterator[str]:
    options = LoadOptions(sheet=sheet)
    headers = _read_headers(db, path, options, kinds)
    # A sheet's name is read like a file's, so it is given an ending.
    kind = kind_from_name(Path(f"{sheet}.sheet") if sheet else path, kinds)
    kind = kind or _guess_kind(sheet or path.stem, headers, kinds)
    source_lines = [f"source = {_toml_text(pattern)}"]
    if sheet:
        source_lines.append(f"sheet = {_toml_text(sheet)}")
    if kind is None:
        todo = "TO DO: the kind of this table was not recognised. Fill in the kind and remove each #, or delete these lines."
        yield from _comment_lines("\n".join([todo, "[[load]]", 'kind = ""', *source_lines]))
        return
    yield from ("[[load]]", f"kind = {_toml_text(kind.name)}", *source_lines)

    is_chart = kind.name == "nevada"  # its columns are months, not fields and attributes
    mapping = {} if is_chart else recognised_columns(kind, headers)
    model = kind.field("model")
    if model and model.required and "model" not in mapping.values():
        yield from _comment_lines(
            'TO DO: no column names the model. Map a column to it, or name the model here:\nconstants = { model = "NAME" }'
        )
        options = replace(options, constants={"model": "NAME"})
    yield from _format_lines(db, kind, path, options)
    if headers:
        yield "[load.map]"
        yield from (f"{_toml_text(header)} = {_toml_text(name)}" for header, name in mapping.items())
    if not is_chart:
        for header in dict.fromkeys(header for header in headers if header and header not in mapping):
            yield from _comment_lines(f'{_toml_text(header)} = ""  # an attribute, unless you name its field')


def _format_lines(db: Database, kind: Kind, path: Path, options: LoadOptions) -> list[str]:
    """The date formats and decimal marks that a trial load found, or its error as a comment.

    Saving the formats lets a later file be read in the same way, even if its own values are ambiguous.
    """
    try:
        report = loader.dry_run(db, kind, path, options)
    except RelwarehouseError as error:
        problem = str(error).removesuffix(f"\n{loader.NOTHING_LOADED}")
        return _comment_lines(
            f'TO DO: {problem}\nAn option such as --date-format is written here as date_format = "...".'
        )
    lines = []
    for option, formats in report.formats.items():
        by_field = ", ".join(f"{name} = {_toml_text(value)}" for name, value in formats.items())
        lines.append(f"{option} = {{ {by_field} }}")
    return lines
