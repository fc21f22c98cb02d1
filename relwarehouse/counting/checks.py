"""`relwarehouse check`: what looks wrong in the loaded records, with examples and a remedy."""

from collections.abc import Iterator
from typing import NamedTuple

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.etl.load.unmatched_keys import LINKS, find_unmatched
from relwarehouse.wording import listed

_EXAMPLES = 5
_CLAIM = "coalesce(claim_id, concat(load_id, ':', source_line))"
_WHERE = "concat(coalesce('claim ' || claim_id || ', ', ''), parse_filename(source), ' row ', source_line)"


class Problem(NamedTuple):
    check: str
    count: int  # type: ignore[assignment]
    examples: str
    advice: str


class _Check(NamedTuple):
    name: str
    query: str  # gives an `example` for each case
    advice: str


def _claims(condition: str) -> str:
    return f"select {_WHERE} as example from claim_ages join loads using (load_id) where {condition}"


def _several(column: str) -> str:
    return f"""select concat(failure_code, ' (', array_to_string(list_sort(list(distinct {column})), ' | '), ')') as example
        from failure_codes where {column} is not null group by failure_code having count(distinct {column}) > 1"""


def _gaps(name: str, rows: str, least: int) -> str:
    """Months without a row, between months that have `least` or more on average."""
    return f"""with monthly as (
            select model, date_trunc('month', day) as month, count(*) as entries from ({rows}) where day is not null group by all
        ),
        paired as (
            select *, lead(month) over own as next_month, lead(entries) over own as next_entries
            from monthly window own as (partition by model order by month)
        )
        select concat_ws(' ', '{name}', model,
            strftime(unnest(range(month + interval 1 month, next_month, interval 1 month)), '%Y-%m')) as example
        from paired where entries + next_entries >= {2 * least}"""


_CHECKS = (
    _Check(
        "claims before sale or production",
        _claims("reason = 'before sale or production'"),
        "They count for cost but have no age. Correct the dates, unless they are repairs before delivery.",
    ),
    _Check(
        "claims reported before the failure",
        _claims("report_date < failure_date"),
        "One of the two dates is wrong, or the columns are swapped.",
    ),
    _Check(
        "sales before production",
        "select concat('serial ', serial, ', ', parse_filename(source), ' row ', source_line) as example "
        "from units join loads using (load_id) "
        "where sale_date + sale_span <= production_date",
        "They are left out of the sales lag. Correct one of the dates.",
    ),
    _Check(
        "claims that find no unit",
        _claims("reason in ('no model', 'no population', 'no start date')"),
        "They are not in the life table. Load their model's units, sales or production, or give them a lot or a sale date.",
    ),
    _Check(
        "more failures than units",
        _claims("is_implied"),
        "Their lot or period has no unit left for them, so each adds an implied unit. Check that the population is complete.",
    ),
    _Check(
        "codes with several descriptions",
        _several("description"),
        "Results show the first. Give each code one meaning.",
    ),
    _Check(
        "codes with several components",
        _several("component"),
        "Their claims go to the component `unassigned`, unless the claims name a component.",
    ),
    _Check(
        "likely duplicates",
        f"""select {_WHERE} as example from claims join loads using (load_id)
        where cancelled is not true and (serial is not null or cost is not null)
        qualify {_CLAIM} <> first_value({_CLAIM}) over (
            partition by serial, failure_date, failure_code, component,
                case when serial is null then (model, lot, production_date, sale_date, cost, usage) end
            order by load_id, source_line
        )""",
        "Each repeats another claim's unit, date and code, and its cost counts again. Cancel it if it is the same claim.",
    ),
    _Check(
        "lines repeated within a claim",
        f"""select {_WHERE} as example from claims join loads using (load_id)
        where claim_id is not null and cancelled is not true
        qualify row_number() over (partition by claim_id, failure_code, component, description, cost order by source_line) > 1""",
        "Their costs are added up. If the export repeats rows, correct it and load it again.",
    ),
    _Check(
        "gaps in the months",
        " union all ".join(
            f"({_gaps(*source)})"
            for source in (
                ("claims", "select null as model, failure_date as day from claims", 3),
                ("production", "select model, production_date as day from production", 0),
                ("sales", "select model, sale_date as day from sales", 0),
                ("units", "select model, coalesce(production_date, sale_date) as day from units", 3),
            )
        ),
        "These months have no rows, though months on both sides do. Load the missing export, if there is one.",
    ),
    _Check(
        "rejected rows",
        "select concat(parse_filename(rejected_rows.source), ' row ', source_line) as example "
        "from rejected_rows join loads using (load_id) "
        "where undone_at is null",
        "The table rejected_rows gives each one's reason. Correct the file and load it again.",
    ),
)


def run_checks(snapshot: Snapshot) -> Iterator[Problem]:
    snapshot.need("claim_ages")
    for found in find_unmatched(snapshot.db, *LINKS):
        yield Problem(found.link.name, found.rows, listed(found.examples), str(found))
    for check in _CHECKS:
        count, examples = snapshot.db.rows(f"select count(*), min(example, {_EXAMPLES}) from ({check.query})")[0]
        if count:
            yield Problem(check.name, count, "; ".join(examples), check.advice)
