"""Keeps rows that a load brings again unchanged out of the history, so that a monthly full export does not add a copy.

The new row takes the old one's place as usual. All that is kept of the old row is its load and its line, in runs of
consecutive lines. That is enough to make it again from the new row when a load is undone.
"""

from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.store.database import Database, quote_name

_RUNS = "history._unchanged_rows"


def put_away(db: Database, kind: Kind, table: str, is_replaced: str, load_id: int) -> int:
    """Delete those of the table's replaced rows that the load brings again, and note their lines. Returns their number."""
    values = [quote_name(name) for name in db.column_types(kind.table) if name not in ("load_id", "source_line")]
    if not db.value(f"select 1 from {table} where {is_replaced} limit 1"):
        return 0

    def lines(rows: str) -> str:
        """A query for two hashes of each source line, which may have made several rows. `copy` numbers equal lines."""
        return f"""select *, row_number() over (partition by forwards, backwards order by load_id, source_line) as copy
            from (
                select load_id, source_line, sum(hash({", ".join(values)})) as forwards,
                    sum(hash({", ".join(reversed(values))}, 1)) as backwards
                from ({rows}) group by load_id, source_line
            )"""

    db.run(
        f"""create or replace temp table "#unchanged" as
        select old.load_id, old.source_line, new.source_line as new_source_line
        from ({lines(f"from {table} where {is_replaced}")}) as old
        join ({lines(_rows_of(kind, load_id))}) as new using (forwards, backwards, copy)"""
    )
    db.run(
        f"""insert into {_RUNS} by name
        select load_id, min(source_line) as source_line, {load_id} as replaced_by,
            min(new_source_line) as new_source_line, count(*) as lines
        from (
            select *, new_source_line - source_line as shift,
                source_line - row_number() over (partition by load_id, shift order by source_line) as run
            from "#unchanged"
        )
        group by load_id, shift, run"""
    )
    count = db.value(
        f"delete from {table} where {is_replaced} "
        'and (load_id, source_line) in (select (load_id, source_line) from "#unchanged")'
    )
    db.run('drop table "#unchanged"')
    return int(count)


def bring_back(db: Database, kind: Kind, first_load: int) -> None:
    """Put into the history the unchanged rows that this load and later ones replaced."""
    # The latest first, because a load's own rows may have been put away by a later one.
    for load_id in db.column(
        f"select distinct replaced_by from {_RUNS} where replaced_by >= ? "
        "and replaced_by in (select load_id from loads where kind = ?) order by replaced_by desc",
        [first_load, kind.name],
    ):
        db.run(
            f"""insert into {kind.history} by name
            select "#new".* exclude (load_id, source_line), "#old".load_id,
                "#old".source_line + "#old".step as source_line, {load_id} as replaced_by
            from (select *, unnest(range(lines)) as step from {_RUNS} where replaced_by = {load_id}) as "#old"
            join ({_rows_of(kind, load_id)}) as "#new" on "#new".source_line = "#old".new_source_line + "#old".step"""
        )
        db.run(f"delete from {_RUNS} where replaced_by = {load_id}")


def _rows_of(kind: Kind, load_id: int) -> str:
    return (
        f"from {kind.table} where load_id = {load_id} union all by name "
        f"select * exclude (replaced_by) from {kind.history} where load_id = {load_id}"
    )
