"""Notes on the loaded records: rejected rows, unmatched keys, doubtful dates, excluded claims and life data."""

from collections.abc import Iterator
from typing import NamedTuple

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.etl.load import unmatched_keys
from relwarehouse.paths import file_name
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import counted

# For each `reason` that keeps a claim out of the life table, the text that follows the count, as in "3 claims ...".
_EXCLUSION_WARNINGS = {
    "no model": "left out of the analysis: no model is given, and the serial or lot does not identify exactly one. "
    "Add a model column to the claims, or run `relwarehouse check`.",
    "no population": "left out of the life table and the fits: nothing says how many units of this model did not fail. "
    "Load units.csv (one row per serial), or sales.csv or production.csv (quantities by date).",
    "no start date": "left out of the life table: the unit's age is unknown, as neither the claim nor the population "
    "gives its sale or production date. `relwarehouse check` lists any unknown serials.",
    "before sale or production": "left out of the life table: dated before the unit was sold or built. Such a claim "
    "counts for cost, but is not a failure in service.",
    "after the end of service": "left out of the life table: dated after the unit left service (its end_date).",
    "after the end of warranty": "left out of the life table: dated after the end of warranty. Survivors are not "
    "observed after the warranty ends, so failures cannot be counted then either.",
    "after the first failure": "left out of the life table: the unit had already failed, and is not repairable.",
    "before records began": "left out of the life table: dated before the claim records begin (observed_from in the "
    "models table).",
}
# These reasons are normal, so they are listed with the assumptions.
_EXPECTED_EXCLUSIONS = {
    "cancelled": "left out of all counts and costs: marked as cancelled.",
    "after the as-of date": "left out of all counts and costs: dated or reported after the as-of date.",
    "rejected": "left out of all counts and costs: rejected.",
    "campaign": "counted for cost only: a campaign's claims are not failures, and are not forecast.",
    "pre-delivery": "counted for cost only: claims before delivery are not failures, and are not forecast.",
    "not a failure": "counted for cost only: the failure_codes table says that the code is not a failure.",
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


def rejected_row_notes(db: Database) -> Iterator[Note]:
    """A warning for each load that rejected rows, unless a later load, such as a corrected file, has replaced it."""
    for load_id, kind, source, rejected in db.rows(
        """select load_id, kind, source, rows_rejected from loads as earlier
        where undone_at is null and rows_rejected > 0 and not exists (
            select 1 from loads as later
            where later.load_id > earlier.load_id and later.source = earlier.source and later.undone_at is null
                and later.rows_loaded >= earlier.rows_loaded + earlier.rows_rejected
        )
        order by load_id"""
    ):
        if db.value(f"select 1 from warehouse.main.{quote_name(kind)} where load_id = ? limit 1", [load_id]):
            yield Note.warn(
                None,
                f"{counted(rejected, 'row')} of {file_name(source)} could not be read. "
                "The table rejected_rows gives the reason for each row.",
            )


def unmatched_key_notes(snapshot: Snapshot) -> list[Note]:
    """A warning for each kind of key (such as a code, serial or part) that has values which match nothing."""
    snapshot.need("claimed_units", "model_rules", "known_claims", "claim_verdicts")
    db = snapshot.db
    links = [unmatched_keys.CODES, unmatched_keys.WARRANTY_MODELS, unmatched_keys.SETTINGS_MODELS]
    links += [
        *unmatched_keys.REGISTRATIONS,
        *unmatched_keys.CONTRACTS,
        *unmatched_keys.ITEM_LINKS,
        *unmatched_keys.TERM_LINKS,
    ]
    # The other checks scan the whole fleet, so each runs only if the counting has met a claim that it could explain.
    not_in_units = "from claimed_units join model_rules using (model) where not in_units"
    if db.value(
        f"select 1 {not_in_units} and population = 'units' and serial is not null "
        "union all select 1 from known_claims where model is null limit 1"
    ):
        links.append(unmatched_keys.SERIALS)
    if db.value(f"select 1 {not_in_units} and lot is not null limit 1"):
        links.append(unmatched_keys.LOTS)
    if db.value("select 1 from claim_verdicts where reason = 'no population' limit 1"):
        links.append(unmatched_keys.CLAIM_MODELS)
    return [Note.warn(None, str(unmatched)) for unmatched in unmatched_keys.find_unmatched(db, *links)]


def user_notes(snapshot: Snapshot) -> list[Note]:
    """The notes that the user wrote in the models table, as warnings."""
    snapshot.need("loaded_models")
    rows = snapshot.db.rows("select model, note from loaded_models where note is not null")
    return [Note.warn(model, text) for model, text in rows]


def as_of_date_notes(snapshot: Snapshot) -> Iterator[Note]:
    """Warnings for an as-of date that is missing, that ignores the last claim, or that is later than the records."""
    snapshot.need("last_claim_date", "model_dates", "model_populations", "loaded_models")
    db = snapshot.db
    default_as_of, last_claim = db.rows("select default_as_of, latest_day from last_claim_date")[0]
    if last_claim != default_as_of and db.value("select count(*) from model_dates where as_of_from = 'claims'"):
        yield Note.warn(
            None,
            f"The last claim date, {last_claim}, stands alone long after the others and may be a typing error, so "
            f"the as-of date is {default_as_of}. If the claim's date is correct, use --as-of {last_claim}.",
        )
    for model in db.column("select model from model_dates where as_of is null order by model"):
        yield Note.warn(
            model,
            "No claims are loaded, so there is no as-of date to say how long the units were observed. Add claims.csv.",
        )
    for model, as_of, observed_to in db.rows(
        "select model, as_of, observed_to "
        "from model_dates join model_populations using (model) left join loaded_models using (model) "
        "cross join last_claim_date where as_of_from = 'asked' "
        "and coalesce(as_of > coalesce(observed_to, latest_day + 31), true) order by model"
    ):
        if observed_to:
            doubt = f"is after the claim records end, on {observed_to} (observed_to in the models table)"
        elif last_claim:
            doubt = f"is after the last claim, on {last_claim}"
        else:
            doubt = "was requested, but no claims are loaded"
        yield Note.warn(
            model,
            f"The as-of date {as_of} {doubt}. If claims up to the as-of date are missing, reliability is overstated.",
        )


def excluded_claim_notes(snapshot: Snapshot) -> Iterator[Note]:
    """For each model, how many claims each reason keeps out of the life table."""
    snapshot.need("claim_verdicts")
    for model, reason, is_late_goodwill, count in snapshot.db.rows(
        "select model, reason, reason = 'after the end of warranty' and claim_type = 'goodwill', count(*) "
        "from claim_verdicts where reason is not null group by all order by all"
    ):
        if is_late_goodwill:
            yield Note.assume(
                model, f"{counted(count, 'claim')} counted for cost only: goodwill after the end of cover."
            )
        elif reason in _EXPECTED_EXCLUSIONS:
            yield Note.assume(model, f"{counted(count, 'claim')} {_EXPECTED_EXCLUSIONS[reason]}")
        else:
            yield Note.warn(model, f"{counted(count, 'claim')} {_EXCLUSION_WARNINGS[reason]}")


def nevada_chart_notes(snapshot: Snapshot) -> Iterator[Note]:
    snapshot.need("loaded_nevada", "nevada_shipments")
    for model, period, has_exact_ages, same_period_returns, is_covered, late_returns in snapshot.db.rows(
        """select model, coalesce(min(period), 'month'), bool_or(cells.ages = 'exact'),
            sum(returns) filter (where return_period = ship_period), bool_or(watched_periods = covered_periods),
            sum(returns) filter (where return_period - ship_period > covered_periods)
        from loaded_nevada as cells left join nevada_shipments using (model, ship_period) group by model order by model"""
    ):
        age = f"an age of exactly k {period}s" if has_exact_ages else f"an age between k - 1 and k {period}s"
        yield Note.assume(
            model, f"The data come from a Nevada chart. A unit returned k {period}s after shipment failed at {age}."
        )
        if is_covered:
            yield Note.assume(model, "Each shipment is watched until its warranty ends.")
        if same_period_returns:
            yield Note.warn(
                model,
                f"The Nevada chart has {counted(same_period_returns, 'return')} in the {period} of shipment. Each is "
                f"counted with the next {period}'s returns, as a failure at an age between 0 and 1 {period}.",
            )
        if late_returns:
            yield Note.warn(
                model,
                f"The Nevada chart has {counted(late_returns, 'return')} after the end of the warranty. The life table "
                "leaves out such returns.",
            )


def life_data_notes(snapshot: Snapshot) -> Iterator[Note]:
    snapshot.need("loaded_life_data")
    for model, failures_at_zero, survivor_rows in snapshot.db.rows(
        "select model, sum(count) filter (where status = 'failed' and coalesce(age_to, age) = 0), "
        "count(*) filter (where status = 'survived') from loaded_life_data group by model order by model"
    ):
        yield Note.assume(model, "Ages are used exactly as they were loaded into life_data. No as-of date applies.")
        if failures_at_zero:
            yield Note.warn(
                model,
                f"The life data has {counted(failures_at_zero, 'failure')} at age 0. Each is treated as a failure at "
                "some time before the youngest other age in the data (left-censored).",
            )
        if not survivor_rows:
            yield Note.warn(
                model,
                "Every unit in the life data failed. If other units survived, add them as suspensions, or the "
                "estimated life will be too short.",
            )
