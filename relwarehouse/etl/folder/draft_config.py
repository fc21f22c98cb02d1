"""`relwarehouse init`: drafts a relwarehouse.toml by trying each export on a scratch warehouse."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.folder.config import SETTINGS_FILE
from relwarehouse.etl.folder.file_names import data_files, name_stamp, named_kind
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import loader
from relwarehouse.etl.mapping import fold, header_score, recognised_columns
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import is_workbook, open_source
from relwarehouse.etl.sources.sheets import extract_sheets
from relwarehouse.store.database import Database
from relwarehouse.store.files import open_warehouse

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


def draft_settings(folder: Path, kinds: Mapping[str, Kind], progress: Callable[[str], None]) -> str:
    files = data_files(folder)
    if not files:
        raise RelwarehouseError(f"{folder} has no CSV, Excel or Parquet file to draft {SETTINGS_FILE} from.")
    sections = [f"title = {_quoted(folder.resolve().name)}"]
    with (
        tempfile.TemporaryDirectory(prefix="relwarehouse-") as scratch,
        open_warehouse(Path(scratch, "trial.duckdb"), "create") as db,
    ):
        for pattern, path in _patterns(db, files, kinds).items():
            progress(f"Reading {path.name}")
            sections += ["\n".join(_section(db, pattern, path, sheet, kinds)) for sheet in _sheets(path)]
    return "\n\n".join(sections) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON's strings are TOML's too


def _comment(text: str) -> list[str]:
    return ["# " + re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in text.splitlines() if line != loader.NOTHING_LOADED]


def _patterns(db: Database, files: list[Path], kinds: Mapping[str, Kind]) -> dict[str, Path]:
    """Dated names become a pattern that will find next month's file too, if it fits only files of the same columns."""
    patterns: dict[str, Path] = {}
    for path in files:
        pattern = path.name.replace(stamp[0], "*", 1) if (stamp := name_stamp(path.name)) else path.name
        alike = [other for other in files if other.match(pattern)] if "*" in pattern and "[" not in pattern else []
        is_series = len({_headers(db, other, LoadOptions(), kinds) for other in alike}) == 1
        patterns[pattern if is_series else path.name] = path
    return patterns


def _sheets(path: Path) -> list[str | None]:
    with suppress(RelwarehouseError), tempfile.TemporaryDirectory(prefix="relwarehouse-") as scratch:
        if is_workbook(path):
            names = [name for name, file in extract_sheets(path, None, Path(scratch)).items() if file.stat().st_size]
            return [*names] if len(names) > 1 else [None]
    return [None]


def _headers(db: Database, path: Path, options: LoadOptions, kinds: Mapping[str, Kind]) -> tuple[str, ...]:
    scores = [header_score(kind, options) for kind in kinds.values()]
    with (
        suppress(RelwarehouseError),
        open_source(db, path, "", options, lambda cells: max(s(cells) for s in scores)) as source,
    ):
        return tuple(source.headers)
    return ()


def _guess_kind(name: str, headers: tuple[str, ...], kinds: Mapping[str, Kind]) -> Kind | None:
    def evidence(kind: Kind) -> tuple[float, bool]:
        is_complete, fields = header_score(kind, LoadOptions(constants={"model": ""}))(headers)
        is_hinted = bool(re.search(_NAME_HINTS.get(kind.name, fold(kind.name)), fold(name)))
        return (fields if is_complete else fields / 2) + 1.5 * is_hinted, is_complete

    best = max(kinds.values(), key=evidence)
    return best if evidence(best)[0] >= 1.5 else None


def _section(db: Database, pattern: str, path: Path, sheet: str | None, kinds: Mapping[str, Kind]) -> Iterator[str]:
    options = LoadOptions(sheet=sheet)
    headers = _headers(db, path, options, kinds)
    kind = named_kind(Path(f"{sheet}.x") if sheet else path, kinds) or _guess_kind(sheet or path.stem, headers, kinds)
    place = [f"source = {_quoted(pattern)}", *([f"sheet = {_quoted(sheet)}"] if sheet else [])]
    if kind is None:
        todo = "TO DO: the kind of this table was not recognised. Name it, or delete these lines."
        yield from _comment("\n".join([todo, "[[load]]", 'kind = ""', *place]))
        return
    yield from ("[[load]]", f"kind = {_quoted(kind.name)}", *place)
    mapping = recognised_columns(kind, headers) if kind.name != "nevada" else {}
    model = kind.field("model")
    if model and model.required and "model" not in mapping.values():
        yield from _comment(
            'TO DO: no column names the model. Map one, or give it here:\nconstants = { model = "NAME" }'
        )
        options = replace(options, constants={"model": "NAME"})
    try:
        report = loader.dry_run(db, kind, path, options)
    except RelwarehouseError as error:
        yield from _comment(f'TO DO: {error}\nAn option such as --date-format is written here as date_format = "...".')
    else:
        # Saved, so that a later file whose own values leave doubt is read the same way.
        for option, forms in report.formats.items():
            yield f"{option} = {{ {', '.join(f'{name} = {_quoted(form)}' for name, form in forms.items())} }}"
    if headers:
        yield "[load.map]"
        yield from (f"{_quoted(header)} = {_quoted(name)}" for header, name in mapping.items())
        for header in dict.fromkeys(
            header for header in headers if header and header not in mapping and kind.name != "nevada"
        ):
            yield from _comment(f'{_quoted(header)} = ""  # an attribute, unless you name its field')
