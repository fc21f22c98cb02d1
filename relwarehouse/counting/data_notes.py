"""Says in words what in the records could mislead."""

from collections.abc import Iterator
from typing import NamedTuple

from relwarehouse.etl.load import unmatched_keys
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import counted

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


class Note(NamedTuple):
    """A warning or an assumption about one model's data, or about all the data if `model` is None."""

    model: str | None
    warning: bool
    text: str

    @classmethod
    def warn(cls, model: str | None, text: str) -> "Note":
        return cls(model, True, text)

    @classmethod
    def assume(cls, model: str | None, text: str) -> "Note":
        return cls(model, False, text)


def load_notes(db: Database) -> Iterator[Note]:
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


def key_notes(db: Database) -> Iterator[Note]:
    links = [unmatched_keys.CODES, *unmatched_keys.MODEL_LINKS[1:]]
    # These two scan the fleet, so they run only where the counting has met a stranger.
    strangers = "from claimed_units join model_rules using (model) where not in_units"
    if db.value(
        f"select 1 {strangers} and population = 'units' and serial is not null "
        "union all select 1 from known_claims where model is null limit 1"
    ):
        links.append(unmatched_keys.SERIALS)
    if db.value(f"select 1 {strangers} and lot is not null limit 1"):
        links.append(unmatched_keys.LOTS)
    if db.value("select 1 from claim_verdicts where reason = 'no population' limit 1"):
        links.append(unmatched_keys.MODEL_LINKS[0])
    return (Note(None, True, str(found)) for found in unmatched_keys.find_unmatched(db, *links))


def date_notes(db: Database) -> Iterator[Note]:
    usual_end, latest = db.rows("select usual_end, latest_day from last_claim_date")[0]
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
        "cross join last_claim_date where as_of_from = 'asked' "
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


def claim_notes(db: Database) -> Iterator[Note]:
    for model, reason, count in db.rows(
        "select model, reason, count(*) from claim_verdicts where reason is not null group by all order by all"
    ):
        yield Note(
            model,
            reason in _UNUSED_CLAIMS,
            f"{counted(count, 'claim')} {(_UNUSED_CLAIMS | _EXPECTED_REASONS)[reason]}.",
        )


def life_data_notes(db: Database) -> Iterator[Note]:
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
