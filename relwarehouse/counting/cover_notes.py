"""Notes on the warranty terms that were applied to each model (rule 10).

The queries here also run on Spark, so they must stay plain SQL.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.wording import counted, listed

_UNITS_BY_TERMS = """
select model, sum(quantity) filter (where lacks_market and cover_months is not null),
    sum(quantity) filter (where cover_months is null)
from window_counts
where is_observed and model in (select model from model_terms)
group by model order by model"""
_CONTRACTS = """
select model, sum(quantity) from population_tallies
where tally = 'cohort' and contract_months is not null and model in (select model from model_terms)
group by model order by model"""


def cover_notes(snapshot: Snapshot) -> Iterator[Note]:
    snapshot.need("cover_terms", "component_covers", "window_counts", "tied_terms", "model_populations")
    db = snapshot.db
    components = defaultdict(list)
    for model, cover, component in db.rows("select model, cover, component from component_covers order by component"):
        components[model, cover].append(component)
    for terms in db.records(
        "select * from cover_terms where model in (select model from model_populations) order by model, cover"
    ):
        yield from _term_notes(terms, components[terms["model"], terms["cover"]])
    for model, units in db.rows(_CONTRACTS):
        yield Note.assume(model, f"A contract lengthens the cover of {counted(units, 'unit')}.")
    populations = dict(db.rows("select model, source from model_populations"))
    for model, without_market, without_terms in db.rows(_UNITS_BY_TERMS):
        if without_market and populations.get(model, "units") != "units":
            yield Note.warn(
                model,
                f"The warranty rows that name a market are not used, because the population is the {populations[model]}, "
                "and only units and registrations have a market. Load units, or make each market a model of its own.",
            )
        elif without_market:
            yield Note.assume(
                model,
                f"The market is not known for {counted(without_market, 'unit')}. Each takes the terms that most of the "
                "model's units of its sale month have.",
            )
        if without_terms:
            yield Note.warn(
                model,
                f"No warranty row fits {counted(without_terms, 'unit')}, which therefore count as observed up to the "
                "as-of date and have no reserve. Add a row to the warranties for their market and date of sale, or a "
                "row with neither.",
            )
    for model, example in db.rows("select model, min(example) from tied_terms group by model order by model"):
        yield Note.warn(
            model,
            f"Two warranty rows are equally specific and fit the same units ({example}). The row that starts later is "
            "used. Give the earlier row a sold_to date, or remove one.",
        )


def _term_notes(terms: dict[str, Any], components: list[str]) -> Iterator[Note]:
    """`terms` is a row of `cover_terms`, and `components` are those that have this cover."""
    model, length = terms["model"], counted(terms["warranty_months"], "month")
    if terms["shortest_months"] < terms["longest_months"]:
        length = (
            f"{terms['shortest_months']} to {terms['longest_months']} months by market and date of sale "
            f"({terms['warranty_months']} for most units)"
        )
    if components:
        subject = "has terms of its own, and is" if len(components) == 1 else "have terms of their own, and are"
        yield Note.assume(model, f"The {listed(components)} {subject} observed for {length}.")
    else:
        yield Note.assume(model, f"A unit is observed until its warranty ends, after {length}.")
    if terms["has_many_limits"]:
        limit = "none" if terms["usage_limit"] is None else f"{terms['usage_limit']:,g}"
        yield Note.warn(
            model,
            f"The usage limit{f' for the {listed(components)}' if components else ''} differs between units. That of "
            f"most units ({limit}) is applied to all of them. Use --where to treat each market by its own limit.",
        )
