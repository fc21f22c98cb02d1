"""Creates the temporary view `accepted`: the parsed rows that were not set aside, with duplicates of a key merged."""

from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load.parse_rows import Parsed
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import listed

_MIN_ROWS_FOR_HASHING = 200_000  # with fewer rows, importing NumPy takes longer than it saves
_HASHES_PER_PASS = 6_000_000
_MAX_PASSES = 32


def accept_rows(db: Database, kind: Kind, columns: ColumnMap, parsed: Parsed) -> None:
    db.run(f"create or replace temp view accepted as {_rows_not_set_aside(db, parsed)}")
    key = ", ".join(kind.key)
    rows = f"accepted where {kind.numbered_by} is not null" if kind.numbered_by else "accepted"
    if kind.one_row_per_key and _may_have_duplicates(db, key, rows):
        db.run(
            f"create or replace temp table duplicate_keys as select {key} from {rows} group by all having count(*) > 1"
        )
        if db.value("select count(*) from duplicate_keys"):
            _merge_duplicates(db, kind, columns, parsed)


def _rows_not_set_aside(db: Database, parsed: Parsed) -> str:
    query = f'select {", ".join(map(quote_name, parsed.value_columns))}, "#line" as source_line from parsed'
    if db.value("select count(*) from set_aside"):
        query += ' where "#line" not in (select line from set_aside)'
    return query


def _may_have_duplicates(db: Database, key: str, rows: str) -> bool:
    """False if all the keys have different hashes. Sorting hashes takes a third of the time and memory of grouping keys."""
    row_count = db.value("select count(*) from staged")
    if row_count < _MIN_ROWS_FOR_HASHING:
        return True
    db.run(f"create or replace temp table key_hashes as select hash({key}) as hash from {rows}")
    passes, has_equal_hashes = min(row_count // _HASHES_PER_PASS + 1, _MAX_PASSES), False
    for part in range(passes):
        hashes = db.connection.execute(f"from key_hashes where hash % {passes} = {part}").fetchnumpy()["hash"]
        hashes.sort()
        if has_equal_hashes := bool((hashes[1:] == hashes[:-1]).any()):
            break
    db.run("drop table key_hashes")
    return has_equal_hashes


def _merge_duplicates(db: Database, kind: Kind, columns: ColumnMap, parsed: Parsed) -> None:
    """Merge rows that share a key, filling in empty fields. If their fields conflict, reject them all.

    Attributes never conflict, nor do fields that used to be attributes: the merged row gets the value that sorts first.
    All the original rows go to `set_aside`, where the first has the verdict `merged` and counts as loaded, and the
    others have the verdict `duplicate`.
    """
    key = ", ".join(kind.key)
    same_key = " and ".join(f"accepted.{name} is not distinct from twin.{name}" for name in kind.key)
    others = [name for name in parsed.value_columns if name not in kind.key]
    merged_values = ", ".join([key, *(f"min({quote_name(name)}) as {quote_name(name)}" for name in others)])
    compared = [name for name in others if name in columns.fields and name not in columns.recognised_later]
    conflicts = [f"when min({name}) <> max({name}) then {columns.fields[name]}" for name in compared]
    if parsed.has_cost:  # filling in an amount or its currency would leave the costs unreconciled
        money = [name for name in ("cost", "currency") if name in columns.fields]
        conflicts += [f"when count({name}) not in (0, count(*)) then {columns.fields[name]}" for name in money]
    given_key = listed(name for name in kind.key if columns.has(name))
    relation = (
        f"has the same {given_key}" if given_key else f"is for the same units, as no column gives the {kind.key[0]}"
    )
    conflict_column = f"case {' '.join(conflicts)} end" if conflicts else "cast(null as integer)"
    db.run(
        f"""create or replace temp table merged_rows as
        select {merged_values}, min(source_line) as first_line, max(source_line) as last_line,
            list(source_line) as lines, {conflict_column} as conflict_column
        from accepted semi join duplicate_keys as twin on {same_key}
        group by {key}"""
    )
    db.run(
        f"""insert into set_aside (line, cells, problem_column, problem, verdict)
        select line, cells, conflict_column,
            concat('differs from row ', case when line = first_line then last_line else first_line end,
                ', which {relation}; correct or remove one'),
            case when conflict_column is not null then 'rejected' when line = first_line then 'merged' else 'duplicate' end
        from (select "#line" as line, "#cells" as cells from parsed)
        join (select unnest(lines) as line, conflict_column, first_line, last_line from merged_rows) using (line)"""
    )
    db.run(
        f"""create or replace temp view accepted as {_rows_not_set_aside(db, parsed)}
        union all
        select {", ".join(map(quote_name, parsed.value_columns))}, first_line from merged_rows where conflict_column is null"""
    )
