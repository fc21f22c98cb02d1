"""Says in words how the censoring rules were settled for each model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from relwarehouse.counting.data_notes import Note
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed, percent

AS_OF_FROM = {"asked": "as asked", "observed_to": "the model's observed_to", "claims": "the latest date on any claim"}


def rule_notes(db: Database) -> list[Note]:
    notes: list[Note] = []
    facts = _model_facts(db)
    for rules in db.records(
        "select * from model_rules where model in (select model from model_populations) order by model"
    ):
        model_facts = defaultdict(int, facts[rules["model"]])
        for part in (_clock_notes, _window_notes, _matching_notes):
            notes += [Note(rules["model"], warning, text) for warning, text in part(rules, model_facts)]
    return notes


def usage_limit_warning(model: str, limit: float) -> Note:
    """Never reword this note: counts from Spark store it as text, and the corrections replace the note that equals it."""
    return Note.warn(
        model, f"The usage limit of {limit:,g} was not applied, so units that have passed it still count as survivors."
    )


def _model_facts(db: Database) -> dict[str, dict[str, Any]]:
    facts: dict[str, dict[str, Any]] = defaultdict(dict)
    for query in (
        """select model, sum(quantity) filter (where is_observed) as observed,
            sum(quantity) filter (where is_undated and start_date is not null) as guessed,
            sum(quantity) filter (where start_date is null) as unstarted
        from window_counts group by model""",
        """select model, count(*) filter (where is_implied) as implied, count(*) filter (where serial is null) as no_serial,
            count(*) filter (where has_mean_start) as mean_start, count(*) filter (where has_many_groups) as many_groups
        from failed_units where is_observed group by model""",
        """select model, array_agg(name) as implied_claims from (
            select model, coalesce(claim_id, concat('row ', source_line)) as name
            from known_claims join claim_verdicts using (claim_key, model, unit_key)
            join (select model, unit_key from failed_units where is_implied) as implied using (model, unit_key)
            where reason is null qualify row_number() over (partition by model order by name) <= 3
        ) group by model""",
        """select model, count(*) as cut_periods from known_claims
        where is_known and failure_date_to > as_of group by model""",
        """select model, sum(quantity) filter (where source = 'production') as production,
            sum(quantity) filter (where source = 'sales') as sales, sum(quantity) filter (where source = 'units') as units
        from population_lags group by model""",
        "select model, age_unit as stated_unit, undated as stated_undated from models",
    ):
        for record in db.records(query):
            facts[record["model"]].update({name: value for name, value in record.items() if value is not None})
    return facts


def _clock_notes(rules: dict[str, Any], facts: dict[str, Any]) -> Iterator[tuple[bool, str]]:
    yield False, f"As of {rules['as_of']}, {AS_OF_FROM[rules['as_of_from']]}."
    yield False, f"Survivors come from {rules['population']}. Age is in {rules['age_unit']} from {rules['clock']}."
    if facts["stated_unit"] not in (0, rules["age_unit"]):
        yield (
            True,
            f"Dates cannot be turned into {excerpt(facts['stated_unit'])}, the model's age_unit, so ages are in days.",
        )
    if rules["clock"] == "sale" and facts["guessed"]:
        lag = rules["mean_lag"]
        start = (
            "production, as no sales lag is known"
            if lag is None
            else f"production plus the mean lag of {counted(lag, 'day')}"
        )
        if rules["sale_dates_from"] == "population":
            why = "as the model's settings say"
            if not facts["stated_undated"]:
                why = f"as {percent(rules['undated_share'])} of those older than the usual lag have none"
            yield (
                True,
                (
                    f"{counted(facts['guessed'], 'unit')} with no sale date: taken as sold but unregistered, {why}. They "
                    f"start at {start}. If they are in stock, set undated to unsold in models."
                ),
            )
        elif rules["sale_dates_from"] == "claims":
            yield True, f"Only claims carry sale dates. Failures use theirs; the other units start at {start}."
        else:
            yield True, f"The clock is set to sale, but nothing has a sale date. Units start at {start}."
    if rules["population"] == "units" and not rules["sale_dates_from"] and facts["sales"]:
        yield (
            True,
            "The dates in sales are not used, as they name no serial. Give units or claims a sale_date to age from sale.",
        )
    if facts["unstarted"]:
        units = counted(facts["unstarted"], "unit")
        if rules["clock"] == "sale" and rules["undated"] == "unsold":
            is_doubtful = rules["mean_lag"] is None or rules["sale_dates_from"] != "population"
            remedy = " If they were sold, give production dates and set undated to unregistered in models."
            yield is_doubtful, f"{units} with no sale date: taken as unsold, with no exposure.{remedy * is_doubtful}"
        else:
            yield (
                True,
                f"{units} with no {rules['clock']} date and nothing to estimate it from: left out of the life table.",
            )


def _window_notes(rules: dict[str, Any], facts: dict[str, Any]) -> Iterator[tuple[bool, str]]:
    if rules["warranty_months"] is None:
        yield (
            True,
            (
                "No warranty is loaded, so units count as observed up to the as-of date. If claims stop when cover ends, "
                "add warranties.csv, or old units will look too good."
            ),
        )
    else:
        yield False, f"Observation ends with the warranty, after {counted(rules['warranty_months'], 'month')}."
    if rules["usage_limit"] is not None:
        yield True, usage_limit_warning(rules["model"], rules["usage_limit"]).text
    if rules["observed_from"]:
        yield False, f"Records begin on {rules['observed_from']}; older units enter in the life that they were in then."
    if not rules["repairable"]:
        yield False, "Units are not repairable: the first failure ends observation of every component."
    if facts["cut_periods"]:
        yield (
            True,
            (
                f"The as-of date falls inside the week or month of {counted(facts['cut_periods'], 'claim')}, all taken as "
                "failed by then. An as-of date at the end of that period is safer."
            ),
        )


def _matching_notes(rules: dict[str, Any], facts: dict[str, Any]) -> Iterator[tuple[bool, str]]:
    if facts["implied"]:
        more = " and others" if facts["implied"] > len(facts["implied_claims"]) else ""
        yield (
            True,
            (
                f"{counted(facts['implied'], 'failed unit')} in no lot of {rules['population']}, or beyond its quantity "
                f"(claims {listed(sorted(facts['implied_claims']))}{more}): counted as implied units. "
                "See is_implied in claim_ages."
            ),
        )
    if facts["no_serial"]:
        yield (
            False,
            f"{counted(facts['no_serial'], 'claim')} with no serial: each counts as the first failure of a unit.",
        )
    if facts["mean_start"]:
        yield (
            True,
            (
                f"{counted(facts['mean_start'], 'failed unit')} known only by a lot that started on several dates: aged "
                f"from the lot's mean start. A serial or a {rules['clock']} date on the claims would make the ages exact."
            ),
        )
    if facts["many_groups"]:
        yield (
            True,
            (
                f"{counted(facts['many_groups'], 'failed unit')} could belong to several of the groups asked for, and "
                "are spread over them by size. That hides differences between the groups."
            ),
        )
    used = facts[rules["population"]]
    for other in ("sales", "production"):
        # Production may exceed sales by the stock; any other gap of over 1% means that a file is incomplete.
        is_stock = (other, rules["population"]) in (("production", "sales"), ("sales", "units"))
        low, high = (used, facts[other]) if other == "production" else (facts[other], used)
        if (
            other != rules["population"]
            and facts[other]
            and (low > 1.01 * high or (not is_stock and high > 1.01 * low))
        ):
            yield (
                True,
                f"{rules['population']} holds {counted(used, 'unit')}, but {other} holds {facts[other]:,}. "
                "Check that both are complete.",
            )
