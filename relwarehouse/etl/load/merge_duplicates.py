"""Leaves the rows to load in the temporary view `accepted`: those not set aside, with repeats of a key made one."""

from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load.parse_rows import Parsed
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.store.database import Database, quote_name

_MANY_ROWS = 200_000
_HASHES_AT_ONCE = 6_000_000
_MOST_PASSES = 32


def accept(db: Database, kind: Kind, columns: ColumnMap, parsed: Parsed) -> None:
    _define(db, parsed)
    if kind.one_row_per_key and _may_repeat(db, ", ".join(kind.key)):
        _merge_repeats(db, kind, columns, parsed)


def _define(db: Database, parsed: Parsed, also: str = "") -> None:
    names = ", ".join(map(quote_name, parsed.columns))
    kept = 'where "#line" not in (select line from set_aside)' if db.value("select count(*) from set_aside") else ""
    db.run(f'create or replace temp view accepted as select {names}, "#line" as source_line from parsed {kept} {also}')


def _may_repeat(db: Database, key: str) -> bool:
    """False if no two keys have one hash. Sorting hashes takes a third of the time and memory of grouping keys."""
    rows = db.value("select count(*) from staged")
    if rows < _MANY_ROWS:  # not worth importing NumPy
        return True
    db.run(f"create or replace temp table key_hashes as select hash({key}) as hash from accepted")
    passes, may_repeat = min(rows // _HASHES_AT_ONCE + 1, _MOST_PASSES), False
    for part in range(passes):
        hashes = db.connection.execute(f"from key_hashes where hash % {passes} = {part}").fetchnumpy()["hash"]
        hashes.sort()
        if may_repeat := bool((hashes[1:] == hashes[:-1]).any()):
            break
    db.run("drop table key_hashes")
    return may_repeat


def _merge_repeats(db: Database, kind: Kind, columns: ColumnMap, parsed: Parsed) -> None:
    """Rows of one key fill each other's blanks. If they contradict each other, none is believed."""
    key = ", ".join(kind.key)
    db.run(f"create or replace temp table repeated_keys as select {key} from accepted group by all having count(*) > 1")
    if not db.value("select count(*) from repeated_keys"):
        return
    others = [name for name in parsed.columns if name not in kind.key]
    differing = " ".join(
        f"when min({name}) <> max({name}) then {columns.fields[name]}" for name in others if name in columns.fields
    )
    db.run(
        f"""create or replace temp table merged_rows as
        select {key}, {"".join(f"min({quote_name(name)}) as {quote_name(name)}, " for name in others)}
            min(source_line) as source_line, max(source_line) as "#last", list(source_line) as "#lines",
            case when false then 0 {differing} end as "#differs"
        from accepted semi join repeated_keys using ({key})
        group by {key}"""
    )
    db.run(
        f"""insert into set_aside
        select "#line", "#cells", "#differs",
            concat('differs from row ', case when "#line" = first then last else first end,
                ', which has the same {" and ".join(kind.key)}; correct or remove one'),
            null, case when "#differs" is not null then 'rejected' when "#line" = first then 'merged' else 'repeat' end
        from parsed
        join (select unnest("#lines") as "#line", "#differs", source_line as first, "#last" as last from merged_rows)
            using ("#line")"""
    )
    _define(
        db,
        parsed,
        'union all by name select * exclude ("#last", "#lines", "#differs") from merged_rows where "#differs" is null',
    )
