"""Fetches the rows of a query as NumPy arrays, split into groups."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.store.database import Database, quote_name

_CELLS_AT_ONCE = 8_000_000


def fetch_grouped(
    db: Database, source: str, keys: Sequence[str], columns: Mapping[str, str], order: Sequence[str] = ()
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each group's key and arrays, in order of the keys. An array with NULLs is masked.

    `source` is a table, or a query in brackets. `columns` gives the SQL of each array. A group's rows are sorted by
    `order`, or else by every column, so that no result depends on the order in which records were loaded. Many groups
    are fetched in batches, so take them all before calling this again on the same connection.
    """
    listed = "".join(f"{key}, " for key in keys)
    # The groups are numbered first, because sorting rows by a number is far faster than sorting them by texts.
    db.run(
        f'create or replace temp table "#groups" as select *, row_number() over (order by {listed} 1) as "#group" '
        f'from (select {listed} count(*) as "#rows" from {source} group by all having count(*) > 0)'
    )
    batch = f'(sum("#rows") over (order by "#group") - "#rows") * {len(columns)} // {_CELLS_AT_ONCE}'
    numbered = db.records(f'select *, {batch} as "#batch" from "#groups" order by "#group"')
    selected = ", ".join(f"{sql} as {quote_name(name)}" for name, sql in columns.items())
    same = " and ".join(f"member.{key} is not distinct from found.{key}" for key in keys) or "true"
    for _, members in groupby(numbered, key=lambda group: group["#batch"]):
        groups = list(members)
        query = f"""select {selected} from (
            select member.*, "#group" from {source} as member join "#groups" as found on {same}
            where "#group" between {groups[0]["#group"]} and {groups[-1]["#group"]}
        ) order by "#group", {", ".join(order or map(quote_name, columns))}"""
        arrays, start = db.arrays(query) if columns else {}, 0
        for group in groups:
            end = start + group["#rows"]
            yield {key: group[key] for key in keys}, {name: array[start:end] for name, array in arrays.items()}
            start = end


def unmasked(array: Any, sql_type: str) -> NDArray[Any]:
    """A plain array, with NaN, NaT or None for NULL."""
    values = np.array(np.ma.getdata(array), dtype=None if array.dtype.kind in "fM" else object)
    values[np.ma.getmaskarray(array)] = {"f": np.nan, "M": np.datetime64("NaT", "D")}.get(array.dtype.kind)
    return values.astype("datetime64[D]") if sql_type == "DATE" else values
