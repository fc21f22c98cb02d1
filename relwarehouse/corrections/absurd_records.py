"""Names the claims with a date, lag, cost or meter reading that cannot be right. `docs/claim-rates.md` has the rules."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from relwarehouse.counting.checks import Problem
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Corrections
from relwarehouse.wording import counted, listed

_MOST_NAMED = 5
_LABEL = "coalesce('claim ' || claim_id, 'the claim of ' || failure_date || coalesce(' on serial ' || serial, ''))"
_LIMITS = "(select unnest($models) as model, unnest($lows) as low, unnest($highs) as high) as limits"

_DATES = f"""
    select model, concat({_LABEL}, ' (',
        'in service from ' || start_date || ', ', 'failed ', failure_date, ', reported ' || report_date, ')')
    from (
        select *, failure_date - start_date as age,
            max(failure_date - start_date, 2) over (partition by model) as oldest_ages
        from claim_ages where reason is distinct from 'cancelled' and reason is distinct from 'rejected'
    )
    cross join last_claim_date
    left join {_LIMITS} using (model)
    where (reason = 'before sale or production' and age < -730)
        or (reason = 'after the end of warranty' and age > 2 * oldest_ages[2] + 365)
        or report_date - failure_date not between -180 and coalesce(high, 1e9)
        or (greatest(failure_date, report_date) > default_as_of + 180 and reason = 'after the as-of date')"""
_COSTS = f"""
    select model, format('{{}} ({{:,.2f}}, where no other is above {{:,.2f}})', {_LABEL}, sum(cost), sum(largest_ordinary))
    from claim_modes join cost_limits using (model, failure_code, component)
    where is_covered and abs(cost) > largest_ordinary
    group by model, claim_id, serial, failure_date"""
# In a unit's first month, delivery alone can make the reading seem fast.
_READINGS = f"""
    select distinct model, format('{{}} ({{:,.0f}} after {{:,}} days)', {_LABEL}, usage, failure_date - start_date)
    from claim_modes join {_LIMITS} using (model)
    where usage > 0 and failure_date - start_date > 30 and usage / (failure_date - start_date) not between low and high"""


class _Found(NamedTuple):
    what: str
    consequence: str
    claims: list[tuple[str | None, str]]  # each one's model and description


def absurd_record_notes(snapshot: Snapshot, estimates: Mapping[str, Corrections]) -> list[Note]:
    notes = []
    for what, consequence, claims in _find(snapshot, estimates):
        by_model = defaultdict(list)
        for model, text in claims:
            by_model[model].append(text)
        notes += [
            Note.warn(
                model,
                f"An absurd {what} is on {counted(len(texts), 'claim')}: {listed(texts, _MOST_NAMED)}. {consequence}",
            )
            for model, texts in by_model.items()
        ]
    return notes


def absurd_record_problems(snapshot: Snapshot, estimates: Mapping[str, Corrections]) -> Iterator[Problem]:
    for what, consequence, claims in _find(snapshot, estimates):
        if claims:
            yield Problem(
                f"absurd {what}s", len(claims), "; ".join(text for _, text in claims[:_MOST_NAMED]), consequence
            )


def _find(snapshot: Snapshot, estimates: Mapping[str, Corrections]) -> Iterator[_Found]:
    snapshot.need("claim_ages", "last_claim_date", "claim_modes", "cost_limits")

    def claims(query: str, limits: Mapping[str, tuple[float, float]] | None = None) -> list[tuple[str | None, str]]:
        lows, highs = ([0.0, *(pair[side] for pair in (limits or {}).values())] for side in (0, 1))
        # The first row fits no model, and gives the lists their types if they would be empty.
        parameters = None if limits is None else {"models": ["", *limits], "lows": lows, "highs": highs}
        return [(model, text) for model, text in snapshot.db.rows(f"from ({query}) order by all", parameters)]

    lags = {model: (0.0, own.lag.longest_credible) for model, own in estimates.items() if own.lag}
    yield _Found(
        "date",
        "Such a date is kept out of the claim rates and the reporting lag. Correct the year, and load the claim again.",
        claims(_DATES, lags),
    )
    yield _Found(
        "cost",
        "Such a cost counts as paid, but prices no future claim. Correct it if it is a typing error; if it is real, "
        "the reserve allows for no more like it.",
        claims(_COSTS),
    )
    if rates := {model: own.usage.credible_rates for model, own in estimates.items() if own.usage}:
        yield _Found(
            "meter reading",
            "Such a reading is kept out of the usage rates. Correct it, and load the claim again.",
            claims(_READINGS, rates),
        )
