"""`relwarehouse check`: finds what looks wrong in the loaded records, and gives examples and a remedy."""

from collections.abc import Iterator
from typing import NamedTuple

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.load import own_words
from relwarehouse.etl.load.displaced_kinds import as_stored
from relwarehouse.etl.load.unmatched_keys import LINKS, find_unmatched
from relwarehouse.wording import excerpt, listed

_MOST_EXAMPLES = 5
# SQL over a claim line. A line with no claim number is a claim by itself.
_CLAIM_KEY = "coalesce(claim_id, concat(load_id, ':', source_line))"
_CLAIM_LABEL = "concat(coalesce('claim ' || claim_id || ', ', ''), parse_filename(source), ' row ', source_line)"
_LINES_THAT_COUNT = """(
    select lines.*, source from loaded_claims as lines join loads using (load_id)
    anti join (from word_meanings where field = 'status' and meaning = 'rejected') as rejection
        on rejection.load_id = lines.load_id and rejection.word = lines.status
    where cancelled is not true
)"""
_TYPED_ITEMS = """(
    select items.*, source, meaning from loaded_claim_items as items join loads using (load_id)
    left join word_meanings as types on field = 'item_type' and types.load_id = items.load_id and word = item_type
)"""


class Problem(NamedTuple):
    """What one check found: the check's name, the number of cases, a few of those cases, and what to do about them."""

    check: str
    count: int  # type: ignore[assignment]
    examples: str
    advice: str


class _Check(NamedTuple):
    name: str
    query: str  # returns a row for each case, described in the column `example`
    advice: str


def _claims_where(condition: str) -> str:
    return f"select {_CLAIM_LABEL} as example from claim_ages join loads using (load_id) where {condition}"


def _codes_with_several(column: str) -> str:
    return f"""select concat(failure_code, ' (', array_to_string(list_sort(list(distinct {column})), ' | '), ')') as example
        from loaded_failure_codes where {column} is not null group by failure_code having count(distinct {column}) > 1"""


def _missing_months(kind: str, model: str, day: str, least_rows: int) -> str:
    """A query for the months in which a kind has no rows. `model` and `day` are SQL over a row of the kind.

    A gap counts only if the months just before and after it average at least `least_rows` rows.
    """
    return f"""(with monthly as (
            select {model} as model, date_trunc('month', {day}) as month, count(*) as row_count
            from loaded_{kind} where {day} is not null group by all
        ),
        with_next_month as (
            select *, lead(month) over by_month as next_month, lead(row_count) over by_month as next_row_count
            from monthly window by_month as (partition by model order by month)
        )
        select concat_ws(' ', '{kind}', model,
            strftime(unnest(range(month + interval 1 month, next_month, interval 1 month)), '%Y-%m')) as example
        from with_next_month where row_count + next_row_count >= {2 * least_rows})"""


_CHECKS = (
    _Check(
        "claims before sale or production",
        _claims_where("reason = 'before sale or production'"),
        "These claims count for cost, but have no age and are left out of the life table. Correct their dates, unless "
        "they are repairs made before delivery.",
    ),
    _Check(
        "claims reported before the failure",
        _claims_where("report_date < failure_date"),
        "Either the failure date or the report date is wrong, or the two columns are swapped. Correct the export and "
        "load it again.",
    ),
    _Check(
        "sales before production",
        "select concat('serial ', serial, ', ', parse_filename(source), ' row ', source_line) as example "
        "from linked_units join loads using (load_id) "
        "where sale_date + sale_span <= production_date",
        "These units are left out of the sales lag (the time from production to sale). Correct the sale date or the "
        "production date.",
    ),
    _Check(
        "claims that find no unit",
        _claims_where("reason in ('no model', 'no population', 'no start date')"),
        "These claims cannot be matched to a unit with a known age, so they are left out of the life table. Load the "
        "units, sales or production of their model, or add a lot or a sale date to the claims.",
    ),
    _Check(
        "more failures than units",
        _claims_where("is_implied"),
        "The lot or period of each of these claims has no unit left to match, so a unit is added to the population "
        "for it (an implied unit). Check that the units, sales or production are complete.",
    ),
    _Check(
        "codes with several descriptions",
        _codes_with_several("description"),
        "Results show only the first description of each code. Give each code one description in failure_codes.",
    ),
    _Check(
        "codes with several components",
        _codes_with_several("component"),
        "A claim with one of these codes is counted under the component `unassigned`, unless the claim itself names "
        "a component.",
    ),
    _Check(
        "likely duplicates",
        f"""select {_CLAIM_LABEL} as example from {_LINES_THAT_COUNT}
        where serial is not null or cost is not null
        qualify {_CLAIM_KEY} <> first_value({_CLAIM_KEY}) over (
            partition by serial, failure_date, failure_code, component,
                case when serial is null then (model, lot, production_date, sale_date, cost, usage) end
            order by load_id, source_line
        )""",
        "Each of these claims has the same unit, failure date and code as another claim, and the costs of both are "
        "counted. If the two are the same claim, mark one as cancelled.",
    ),
    _Check(
        "lines repeated within a claim",
        f"""select {_CLAIM_LABEL} as example from {_LINES_THAT_COUNT}
        where claim_id is not null
        qualify row_number() over (partition by claim_id, failure_code, component, description, cost order by source_line) > 1""",
        "The cost of every repeated line is added to the claim. If the export repeats rows by mistake, correct it and "
        "load it again.",
    ),
    _Check(
        "credits with a positive amount",
        f"select {_CLAIM_LABEL} as example from {_TYPED_ITEMS} where meaning = 'credit' and cost > 0",
        "An item's amount is added as it is written, so these credits raise their claims' cost. If they should lower it, "
        "export them with a minus sign.",
    ),
    _Check(
        "items that differ from the claim's cost",
        # A header may or may not include the credit notes that came after it. Different currencies are not compared.
        f"""with headers as (
            select claim_id, sum(cost) as header_cost, min(upper(currency)) as header_currency from {_LINES_THAT_COUNT}
            group by claim_id having sum(cost) <> 0 and count(distinct upper(currency)) <= 1
        )
        select format('claim {{}} ({{:.2f}} against {{:.2f}})', claim_id, sum(cost), header_cost) as example
        from {_TYPED_ITEMS} join headers using (claim_id)
        group by claim_id, header_cost
        having bool_and(currency is null or upper(currency) is not distinct from header_currency)
            and abs(sum(cost) - header_cost) > 0.005
            and abs(coalesce(sum(cost) filter (where cost > 0), 0) - header_cost) > 0.005""",
        "The items of each of these claims add up to another amount than the claim itself states, and the items are what "
        "is counted. Check that the export of the items is complete.",
    ),
    _Check(
        "missing rates",
        "select concat(currency, ' from ', first_day, ' to ', last_day) as example from missing_rates",
        "Costs in these currencies cannot be converted, so the totals that include them are empty. Load exchange_rates "
        "that are valid from the first of these days, and name the reporting currency in relwarehouse.toml.",
    ),
    _Check(
        "terms that tie",
        "select concat(model, ': ', example) as example from tied_terms",
        "Two warranty rows are equally specific and fit the same units, but give different cover. Correct their dates "
        "so that they do not overlap, and load the terms again with --replace.",
    ),
    _Check(
        "unknown predecessors",
        "select concat(model, ': ', predecessor) as example from loaded_models "
        "where predecessor = model or predecessor not in (select model from model_dates)",
        "A model borrows claim rates from its predecessor, which must be another model with records. Correct the name "
        "in the models table.",
    ),
    _Check(
        "gaps in the months",
        " union all ".join(
            [
                _missing_months("claims", model="null", day="failure_date", least_rows=3),
                _missing_months("production", model="model", day="production_date", least_rows=0),
                _missing_months("sales", model="model", day="sale_date", least_rows=0),
                _missing_months("units", model="model", day="coalesce(production_date, sale_date)", least_rows=3),
            ]
        ),
        "These months have no rows, although earlier and later months do. If an export is missing, load it.",
    ),
    _Check(
        "rejected rows",
        "select concat(parse_filename(rejected_rows.source), ' row ', source_line) as example "
        "from rejected_rows join loads using (load_id) "
        "where undone_at is null",
        "These rows were not loaded. The table rejected_rows gives the reason for each row. Correct the file and load "
        "it again.",
    ),
)


def run_checks(snapshot: Snapshot) -> Iterator[Problem]:
    """A problem for each check that finds something."""
    snapshot.need(
        "claim_ages", "loaded_claims", "linked_units", "loaded_sales", "loaded_production", "loaded_failure_codes"
    )
    snapshot.need("loaded_claim_items", "word_meanings", "missing_rates", "tied_terms", "loaded_models", "model_dates")
    for unmatched in find_unmatched(snapshot.db, *LINKS):
        yield Problem(unmatched.link.check, unmatched.rows, listed(unmatched.examples), str(unmatched))
    for name in ("claims", "claim_items"):
        if unknown := own_words.unknown_words(snapshot.db, as_stored(snapshot.db, KINDS[name])):
            words = [f"{field.name} {excerpt(word)}" for field, counts in unknown.items() for word in counts]
            advice = (
                f"{own_words.describe_unknown(unknown)} Add this line, with the right meanings, to the [[load]] section "
                f"of the {name}, and load them again: {own_words.values_line(unknown)}"
            )
            yield Problem("unknown words", len(words), listed(words), advice)
    for check in _CHECKS:
        count, examples = snapshot.db.rows(f"select count(*), min(example, {_MOST_EXAMPLES}) from ({check.query})")[0]
        if count:
            yield Problem(check.name, count, "; ".join(examples), check.advice)
