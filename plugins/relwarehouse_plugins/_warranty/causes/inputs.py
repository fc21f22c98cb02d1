"""Reads the units, with their attributes and observation windows, and their first failures.

An attribute's value travels as a hash, so that Python holds each text once, and not once for each unit.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Context, Query, Records
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.causes.attributes import (
    BLANK,
    PART_FIELDS,
    PRODUCTION_DATE,
    Facet,
    Values,
    date_facets,
    facets_of,
)
from relwarehouse_plugins._warranty.causes.units import FEWEST_UNITS, Calendar, Units, Windows, without_hindsight
from relwarehouse_plugins._warranty.unit_attributes import ASSEMBLED_UNITS, as_text, attributes_of, names_in_claims

_MOST_CELLS = 35_000_000  # of units times columns; a larger fleet's unfailed units are sampled
_SIZE = """
    select
        (select sum(population_units) from model_rules) as units,
        (select max(cover) + 1 from temp.main.subject_covers) as covers"""
_LOTS = "select lot from units union all select lot from production union all select lot from sales"
_NUMBER_READINGS = {
    "point": r"try_cast(regexp_replace(value, '(\d),(\d{3})\b', '\1\2', 'g') as double)",
    "comma": "try_cast(replace(replace(value, '.', ''), ',', '.') as double)",
}
_DATE_READINGS = {
    "year_first": ["%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%Y/%m/%d", "%Y%m%d", "%Y-%m"],
    "day_first": ["%d.%m.%Y", "%d/%m/%Y", "%d-%m-%Y"],
    "month_first": ["%m/%d/%Y"],
}


def _hashed(value: str) -> str:
    return f"case when {value} is not null then hash({value}) >> 11 end"  # a float holds 53 bits


UNIT_KEY = _hashed("model || chr(31) || unit_key")


class _Sources(NamedTuple):
    """The attributes, in the order of their numbers, which begin with the lot."""

    of_lots: list[str]
    of_units: list[str]

    @property
    def names(self) -> list[str]:
        return ["lot", *self.of_lots, *self.of_units]

    # Only these two queries see the user's columns, so their names cannot collide with ours.
    @property
    def lots(self) -> str:
        texts = map(as_text, self.of_lots)
        values = (f", case when min({t}) = max({t}) then min({t}) end as value_{n}" for n, t in enumerate(texts, 1))
        return f"(select model, lot {''.join(values)} from production group by model, lot)"

    @property
    def units(self) -> str:
        numbered = enumerate(self.of_units, 1 + len(self.of_lots))
        values = (f", {as_text(name)} as value_{number}" for number, name in numbered)
        return f"(select model, serial {''.join(values)} from temp.main.assembled_units)"


def attribute_names(context: Context) -> list[str]:
    return [PRODUCTION_DATE, *_sources(context, ()).names]


def columns_in_claims(context: Context) -> dict[str, str]:
    """The name in `summary.claims` of each attribute that is there. One whose own name is taken has a prefix."""
    return names_in_claims(context, ["model", "lot", *_sources(context, ()).of_units])


def read_units(context: Context, ignored: Sequence[str] = ()) -> dict[str | None, Units]:
    """The units of every model, by `--by` group."""
    sources = _informative(context, _sources(context, ignored))
    (size,) = context.sql(_SIZE)
    covers = size["covers"] or 1
    values = _read_values(context, sources)
    one_in = max(-(-int(size["units"] or 0) * (len(values) + 6 + 3 * covers) // _MOST_CELLS), 1)
    # Tallying is wasted where the attributes are so many that hardly two units are alike.
    is_tallied = math.prod(len(hashes) for hashes, _ in values.values()) < (size["units"] or 0)
    groups = defaultdict(list)
    for rows in context.records(
        Query(_units_query(sources, [number for number in values if number], covers, one_in, is_tallied))
    ):
        groups[rows.group.group_value].append(rows)
    return {
        group_value: without_hindsight(_units(context, models, sources.names, values, covers, one_in, ignored))
        for group_value, models in groups.items()
    }


def _sources(context: Context, ignored: Sequence[str]) -> _Sources:
    def columns(table: str) -> list[str]:
        return [name for name in attributes_of(context, table) if name not in ("lot", "quantity", *ignored)]

    of_units = columns(ASSEMBLED_UNITS)
    return _Sources([name for name in columns("production") if name not in of_units], of_units)


def _informative(context: Context, sources: _Sources) -> _Sources:
    """Without the attributes that tell no units apart, as the time of the later queries grows with their square."""
    parts = tuple(name.removesuffix("part") for name in sources.of_units if name.endswith("_part"))

    def kept(names: list[str], table: str) -> list[str]:
        counts = (f"[count({t}), count(*), (min({t}) <> max({t}))::int]" for t in map(as_text, names))
        (row,) = context.sql(f"select [{', '.join(counts)}] as counts from {table}")
        return [
            name
            for name, (known, rows, varies) in zip(names, row["counts"], strict=True)
            # A part's sole supplier is needed for recovery. Its other blanks only show that no such part is recorded.
            if varies or (known and (name.endswith(PART_FIELDS[:2]) or (known < rows and not name.startswith(parts))))
        ]

    of_lots = kept(sources.of_lots, "production") if sources.of_lots else []
    return _Sources(of_lots, kept(sources.of_units, ASSEMBLED_UNITS) if sources.of_units else [])


def _read_values(context: Context, sources: _Sources) -> dict[int, tuple[Floats, Values]]:
    """By the attribute's number: the hashes of its values, and the values."""
    names, first_of_units = sources.names, 1 + len(sources.of_lots)

    def distinct(source: str, numbers: Iterable[int]) -> str:
        # Grouping sets tally every attribute in one pass, and never hold a row for each unit and attribute.
        columns = {number: f"value_{number}" for number in numbers}
        cases = " ".join(f"when {column} is not null then {number}" for number, column in columns.items())
        sets = ", ".join(f"({column})" for column in columns.values())
        selected = f"case {cases} end as attribute, coalesce({', '.join(columns.values())}, null) as value"
        return f"select {selected}, count(*) as uses from {source} group by grouping sets ({sets})" if columns else ""

    selects = [
        distinct(f"(select lot as value_0 from ({_LOTS}))", [0]),
        distinct(sources.lots, range(1, first_of_units)),
        distinct(sources.units, range(first_of_units, len(names))),
    ]
    always_named = [n for n, name in enumerate(names) if n < first_of_units or name.endswith(PART_FIELDS)]
    numbers = [f"case when is_figures then {sql} end as {name}" for name, sql in _NUMBER_READINGS.items()]
    dates = [
        f"case when is_date then epoch(try_strptime(value, {formats})) // 86400 end as {name}"
        for name, formats in _DATE_READINGS.items()
    ]
    query = rf"""
        select
            null as group_value, attribute, {_hashed("value")} as hash,
            case when uses >= {FEWEST_UNITS} or attribute in {always_named} then value end as label,
            {", ".join([*numbers, *dates])}
        from (
            select *, regexp_full_match(value, '[-+]?[\d.,]+([eE][-+]?\d+)?') as is_figures,
                regexp_matches(value, '^((19|20)\d\d([-/]|\d{{4}}$)|\d\d?[-./]\d\d?[-./](19|20)\d\d$)') as is_date
            from ({" union all ".join(filter(None, selects))})
            where value is not null
        )
        order by attribute, hash"""
    found = {}
    for rows in context.records(Query(query)):
        attributes, starts = np.unique(rows["attribute"], return_index=True)
        for attribute, start, end in zip(attributes, starts, [*starts[1:], len(rows)], strict=True):
            readings = ([rows[name][start:end] for name in kind] for kind in (_NUMBER_READINGS, _DATE_READINGS))
            found[int(attribute)] = rows["hash"][start:end], Values(rows["label"][start:end], *readings)
    return found


def _units_query(sources: _Sources, numbers: Sequence[int], covers: int, one_in: int, is_tallied: bool) -> str:
    """`numbers` are those of the attributes to read, besides the lot."""
    of_lots = [number for number in numbers if number <= len(sources.of_lots)]

    def hashes(of: Iterable[int]) -> str:
        return "".join(f", {_hashed(f'value_{number}')} as hash_{number}" for number in of)

    def day(column: str) -> str:
        return f"{column} - date '1970-01-01'"

    dates = {
        f"{name}_{cover}": f"max({day(name)}) filter (where cover = {cover})" if covers > 1 else day(name)
        for cover in range(covers)
        for name in ("first_day", "last_day", "cover_end")
    }
    is_sampled = f"serial is not null and unit_key is null and {one_in} > 1"
    units = f"case when {is_sampled} then {one_in} * units else units end"
    built = "greatest(date_trunc('week', production_date), date_trunc('month', production_date))::date"
    return f"""
        with windows as (
            select
                model, group_value, serial, lot, unit_key, production_date, start_date,
                {"sum(units) filter (where cover = 0)" if covers > 1 else "units"} as units,
                {", ".join(f"{sql} as {name}" for name, sql in dates.items())}
            from temp.main.unit_covers
            where not is_implied and not ({is_sampled} and hash(serial) % {one_in} > 0)
            {"group by all" if covers > 1 else ""}
        ),
        described as (
            select
                model, group_value, {UNIT_KEY} as key, {day("start_date")} as start, {", ".join(dates)},
                {day(built)} as built, serial is not null as has_serial,
                {_hashed("lot")} as hash_0 {"".join(f", hash_{number}" for number in numbers)},
                {f"sum({units})" if is_tallied else units} as units
            from windows
            left join (select model, serial {hashes(numbers[len(of_lots) :])} from {sources.units}) using (model, serial)
            left join (select model, lot {hashes(of_lots)} from {sources.lots}) using (model, lot)
            {"group by all" if is_tallied else ""}
        )
        select *, hash(*columns(*)) >> 11 as place from described"""


def _units(
    context: Context,
    models: Sequence[Records],
    names: Sequence[str],
    values: dict[int, tuple[Floats, Values]],
    covers: int,
    one_in: int,
    ignored: Sequence[str],
) -> Units:
    # The rows come in any order, which would move the last digits of sums. Sorting them in SQL takes far longer.
    orders = [np.argsort(rows["place"]) for rows in models]

    def column(name: str) -> NDArray[Any]:
        return np.concatenate([rows[name][order] for rows, order in zip(models, orders, strict=True)])

    units, start, has_serial = column("units"), column("start"), column("has_serial") > 0
    facets = [] if PRODUCTION_DATE in ignored else date_facets(PRODUCTION_DATE, column("built"))
    for number, (hashes, distinct) in values.items():
        if names[number] not in ignored:
            facets += facets_of(names[number], distinct, _places(hashes, column(f"hash_{number}")), units)
    for facet in facets:
        if facet.labels[-1:] == [BLANK]:  # a claim with no serial may well be on a unit that has a value
            facet.codes[~has_serial & (facet.codes == 1)] = facet.size
    model_codes = np.repeat(np.arange(len(models)), [len(rows) for rows in models])
    return Units(
        model=Facet("model", "category", model_codes, [rows.group.model for rows in models]),
        units=units,
        key=column("key"),
        covers=[
            Windows(start, *(column(f"{name}_{cover}") for name in ("first_day", "last_day", "cover_end")))
            for cover in range(covers)
        ],
        calendars=_calendars(context, models),
        facets=facets,
        one_in=one_in,
    )


def _places(hashes: Floats, wanted: Floats) -> NDArray[np.intp]:
    """Each wanted hash's place among the `hashes`, or one past the last if it is not among them."""
    import pandas as pd

    places = pd.Index(hashes).get_indexer(pd.Index(wanted))
    return np.where(places < 0, len(hashes), places)


def _calendars(context: Context, models: Sequence[Records]) -> list[Calendar]:
    """Models with the same as-of date share their mean reporting lag, so that their windows are counted together."""
    corrections, lags = context.corrections(optional=True), defaultdict(list)
    for rows in models:
        if (found := corrections.get(rows.group.model)) and found.lag:
            lags[rows.group.as_of].append(found.lag)
    calendars = {}
    for as_of in {rows.group.as_of for rows in models}:
        reported = np.ones(1)
        if own := lags[as_of]:
            days = np.arange(max(len(lag.reported) for lag in own))
            reported = np.average([lag.within(days) for lag in own], axis=0, weights=[lag.claims for lag in own])
        calendars[as_of] = Calendar(((as_of or date.min) - date(1970, 1, 1)).days, reported)
    return [calendars[rows.group.as_of] for rows in models]
