"""Says in words how the censoring rules were settled for each model, and what could mislead."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from relwarehouse.etl import unmatched
from relwarehouse.store.counted import counted_models, counted_rows
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.steps import Snapshot
from relwarehouse.wording import counted, excerpt, listed, percent

_UNUSED_CLAIMS = {
    "no model": "left out: no model is named, and neither serial nor lot finds exactly one. Add a model column, or "
    "run `relwarehouse check`",
    "no population": "without a field fit, as nothing says how many units did not fail. Add units.csv (one row per "
    "serial), or sales.csv or production.csv (quantities by date), for this model",
    "no start date": "left out of the life table: neither the claim nor the population dates the unit's start. "
    "`relwarehouse check` lists unknown serials",
    "before sale or production": "dated before the unit's sale or production: counted for cost, but not as a failure "
    "in service",
    "after the end of service": "left out of the life table: dated after the unit left service",
    "after the end of warranty": "left out of the life table: dated after the end of warranty, when survivors are no "
    "longer observed",
    "after the first failure": "left out of the life table: the unit is not repairable and had failed already",
    "before records began": "left out of the life table: dated before observed_from",
}
_EXPECTED_REASONS = {
    "cancelled": "cancelled, and counted for nothing",
    "after the as-of date": "dated or reported after the as-of date, and not seen",
    "not a failure": "coded as no failure: counted for cost only",
}
AS_OF_FROM = {"asked": "as asked", "observed_to": "the model's observed_to", "claims": "the latest date on any claim"}


_OVERVIEW = """
with parts as (
    select model, quantity as units, 0 as claims, 0 as failures, null as cost from window_counts where is_observed
    union all
    select model, quantity, 0, case when is_failure then quantity else 0 end, null from life_data_rows
    union all
    select model, 0, 0, count(*), null
    from (select distinct model, unit_key, day_from, day_to from claim_verdicts where reason is null)
    group by model
    union all
    select coalesce(model, '(unknown)'), 0, count(*), 0, sum(cost) from claim_costs group by model
)
select model, min(as_of), sum(units), sum(claims), sum(failures), cast(sum(cost) as double)
from parts left join model_dates using (model)
group by model order by model"""


class Note(NamedTuple):
    model: str | None
    warning: bool
    text: str


class Overview(NamedTuple):
    """One model in figures."""

    model: str
    as_of: date | None
    units: float
    claims: float
    failures: float
    cost: float | None


@dataclass(frozen=True)
class Basis:
    """What an analysis rests on."""

    models: list[Overview]
    notes: list[Note]

    def only(self, model: str | None) -> "Basis":
        if model is None:
            return self
        return Basis(
            [own for own in self.models if own.model == model], [n for n in self.notes if n.model in (None, model)]
        )


def describe_basis(snapshot: Snapshot) -> Basis:
    db = snapshot.db
    snapshot.need("window_counts")
    own, elsewhere = describe_counting(snapshot), _counted_elsewhere(snapshot)
    remarks = [
        Note(model, True, text) for model, text in db.rows("select model, note from models where note is not null")
    ]
    notes = [*_load_notes(db), *_key_notes(db), *remarks, *own.notes, *elsewhere.notes, *_life_data_notes(db)]
    systems = db.rows(
        "select model, null, count(distinct system), 0, coalesce(sum(count) filter (where event = 'failure'), 0), "
        "cast(sum(cost) as double) from events group by model"
    )
    models = {model.model: model for model in (*(Overview(*row) for row in systems), *own.models, *elsewhere.models)}
    return Basis([models[name] for name in sorted(models)], notes)


def describe_counting(snapshot: Snapshot) -> Basis:
    """What the steps alone can tell. Its SQL runs on Spark too."""
    snapshot.need("window_counts", "life_data_rows", "claim_costs")
    db = snapshot.db
    notes, facts = list(_date_notes(db)), _model_facts(db)
    for rules in db.records(
        "select * from model_rules where model in (select model from model_populations) order by model"
    ):
        model_facts = defaultdict(int, facts[rules["model"]])
        for part in (_clock_notes, _window_notes, _matching_notes):
            notes += [Note(rules["model"], warning, text) for warning, text in part(rules, model_facts)]
    return Basis([Overview(*row) for row in db.rows(_OVERVIEW)], [*notes, *_claim_notes(db)])


def _counted_elsewhere(snapshot: Snapshot) -> Basis:
    if not snapshot.has_counted:
        return Basis([], [])
    db = snapshot.db
    models = [Overview(*row) for row in db.rows(counted_rows("models"))]
    missing = sorted(counted_models(db) - {model.model for model in models})
    advice = "Left out: it was not counted on Spark for this date and grouping. Run `relwarehouse count` with the same options."
    return Basis(
        models, [*(Note(*row) for row in db.rows(counted_rows("notes"))), *(Note(m, True, advice) for m in missing)]
    )


def _load_notes(db: Database) -> Iterator[Note]:
    # A load whose rows were all replaced since, as by a corrected file, no longer matters.
    for load_id, kind, source, rejected in db.rows(
        "select load_id, kind, source, rows_rejected from loads as own where undone_at is null and rows_rejected > 0 "
        "and not exists (select 1 from loads where load_id > own.load_id and source = own.source and undone_at is null "
        "and rows_loaded >= own.rows_loaded + own.rows_rejected) order by load_id"
    ):
        if db.value(f"select 1 from {quote_name(kind)} where load_id = ? limit 1", [load_id]):
            name = source.replace("\\", "/").rpartition("/")[2]
            yield Note(
                None, True, f"{counted(rejected, 'row')} of {name} could not be read: see the table rejected_rows."
            )


def _key_notes(db: Database) -> Iterator[Note]:
    links = [unmatched.CODES, *unmatched.MODEL_LINKS[1:]]
    # These two scan the fleet, so they run only where the counting has met a stranger.
    strangers = "from claimed_units join model_rules using (model) where not in_units"
    if db.value(
        f"select 1 {strangers} and population = 'units' and serial is not null "
        "union all select 1 from known_claims where model is null limit 1"
    ):
        links.append(unmatched.SERIALS)
    if db.value(f"select 1 {strangers} and lot is not null limit 1"):
        links.append(unmatched.LOTS)
    if db.value("select 1 from claim_verdicts where reason = 'no population' limit 1"):
        links.append(unmatched.MODEL_LINKS[0])
    return (Note(None, True, str(found)) for found in unmatched.find_unmatched(db, *links))


def _date_notes(db: Database) -> Iterator[Note]:
    usual_end, latest = db.rows("select usual_end, latest_day from records_end")[0]
    if latest != usual_end and db.value("select count(*) from model_dates where as_of_from = 'claims'"):
        yield Note(
            None,
            True,
            f"The last claim date, {latest}, stands alone far beyond the rest, so the as-of date is {usual_end}. "
            f"If it is right, use --as-of {latest}.",
        )
    for model in db.column("select model from model_dates where as_of is null order by model"):
        yield Note(model, True, "No claims are loaded, so nothing says how long units were observed. Add claims.csv.")
    for model, as_of, end, is_stated in db.rows(
        "select model, as_of, coalesce(observed_to, latest_day), observed_to is not null "
        "from model_dates join model_populations using (model) left join models using (model) "
        "cross join records_end where as_of_from = 'asked' "
        "and coalesce(as_of > coalesce(observed_to, latest_day + 31), true) order by model"
    ):
        limit = (
            f"after {'observed_to' if is_stated else 'the last claim'}, {end}"
            if end
            else "set, but no claims are loaded"
        )
        yield Note(
            model,
            True,
            f"The as-of date {as_of} is {limit}. If claims are missing up to it, reliability is overstated.",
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
        yield (
            True,
            f"The usage limit of {rules['usage_limit']:,g} was not applied, so units that have passed it still "
            "count as survivors.",
        )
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


def _claim_notes(db: Database) -> Iterator[Note]:
    for model, reason, count in db.rows(
        "select model, reason, count(*) from claim_verdicts where reason is not null group by all order by all"
    ):
        yield Note(
            model,
            reason in _UNUSED_CLAIMS,
            f"{counted(count, 'claim')} {(_UNUSED_CLAIMS | _EXPECTED_REASONS)[reason]}.",
        )


def _life_data_notes(db: Database) -> Iterator[Note]:
    for model, is_exact, at_once in db.rows(
        "select model, bool_or(ages = 'exact'), sum(returns) filter (where return_period = ship_period) from nevada "
        "group by model order by model"
    ):
        age = "the age k" if is_exact else "an age in (k - 1, k]"
        yield Note(model, False, f"From a Nevada chart: a return k months after shipment has {age}.")
        if at_once:
            yield Note(
                model,
                True,
                f"{counted(at_once, 'return')} in the month of shipment: counted with the first month's, in (0, 1].",
            )
    for model, at_zero, survivors in db.rows(
        "select model, sum(count) filter (where status = 'failed' and coalesce(age_to, age) = 0), "
        "count(*) filter (where status = 'survived') from life_data group by model order by model"
    ):
        yield Note(model, False, "Ages come from life_data as they were given; no as-of date applies.")
        if at_zero:
            yield Note(
                model,
                True,
                f"{counted(at_zero, 'failure')} at age 0: taken as failed before the youngest age recorded.",
            )
        if not survivors:
            yield Note(
                model,
                True,
                "Every unit in the life data failed. If others survived, add them, or lives will look too short.",
            )
