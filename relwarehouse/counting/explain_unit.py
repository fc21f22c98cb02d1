"""`relwarehouse explain`: how one unit's ages were derived, read from the same steps as the life table."""

from collections.abc import Iterator
from typing import Any

from relwarehouse.counting.rule_notes import AS_OF_SOURCES
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.load.unmatched_keys import loose_key
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed, number

Row = dict[str, Any]  # empty if the query found no row

_IS_THIS_UNIT = "serial = $serial and model is not distinct from $model"
_RECORD_LABELS = {"production_date": "built", "sale_date": "sold", "lot": "lot", "end_date": "left service"}
_FOOTNOTE = 'The rule numbers refer to the page "Censoring rules" in the manual.'


def explain_unit(snapshot: Snapshot, serial: str, model: str | None) -> str:
    """A few lines on the unit with this serial. Without `model`, each model that has the serial gets a paragraph."""
    snapshot.need("loaded_units", "loaded_claims", "known_claims", "claimed_units", "model_rules", "claim_ages")
    snapshot.need("failed_units", "failed_unit_lives", "population_windows")
    db = snapshot.db
    models = db.column(
        "select model from (select model, serial from loaded_units union select model, serial from known_claims) "
        "where serial = ? and model is not distinct from coalesce(?, model) order by model",
        [serial, model],
    )
    if not models:
        raise _unknown_serial(db, serial, model)
    paragraphs = ["\n".join(_unit_lines(db, {"serial": serial, "model": name})) for name in models]
    return "\n\n".join([*paragraphs, _FOOTNOTE])


def _unknown_serial(db: Database, serial: str, model: str | None) -> RelwarehouseError:
    similar = db.column(
        f"select distinct serial from loaded_units where {loose_key('serial')} = {loose_key('$1')} "
        "and serial <> $1 limit 3",
        [serial],
    )
    of_model = f" of model {model}" if model else ""
    hint = f" Did you mean {listed(map(excerpt, similar), joiner='or')}?" if similar else ""
    return RelwarehouseError(f"No unit or claim{of_model} has the serial {excerpt(serial)}.{hint}")


def _first_row(db: Database, query: str, parameters: Row) -> Row:
    return next(iter(db.records(query, parameters)), {})


def _unit_lines(db: Database, unit: Row) -> Iterator[str]:
    """The explanation for one unit, which `unit` identifies by its serial and model."""
    record = _first_row(
        db,
        "select loaded_units.*, parse_filename(source) as file_name from loaded_units join loads using (load_id) "
        f"where {_IS_THIS_UNIT}",
        unit,
    )
    rules = _first_row(db, "from model_rules where model = $model", {"model": unit["model"]})
    window = _first_row(db, f"from failed_units where {_IS_THIS_UNIT}", unit)
    window = window or _first_row(db, f"from population_windows where {_IS_THIS_UNIT}", unit)
    claimed = _first_row(db, f"from claimed_units where {_IS_THIS_UNIT}", unit)
    has_sale_date = bool(claimed.get("sale_date") or window.get("sale_date") or rules.get("population") == "sales")

    yield f"Serial {unit['serial']}, model {unit['model'] or 'unknown'}"
    yield _record_line(record, window, rules)
    if rules:
        yield f"As of: {rules['as_of']}, {AS_OF_SOURCES[rules['as_of_from']]} (rule 1)."
    if window.get("start_date") is None:
        yield _no_start_line(window, rules)
    else:
        yield _start_line(window, rules, has_sale_date)
        yield _window_line(window, rules, record)
    yield from _claim_lines(db, unit)
    if window.get("is_observed"):
        yield from _life_lines(db, unit, window, rules)


def _record_line(record: Row, window: Row, rules: Row) -> str:
    if record:
        facts = ", ".join(f"{label} {record[name]}" for name, label in _RECORD_LABELS.items() if record[name])
        return f"Record: {facts or 'no dates'} ({record['file_name']}, row {record['source_line']})."
    missing = "Record: this serial is not in the units table."
    if not window:
        return missing
    if window.get("is_implied"):
        return f"{missing} Its claims match no unit in the population, so it was added as an implied unit (rule 2)."
    return f"{missing} From its claims, it is one of the units counted in the {rules.get('population')} table (rule 2)."


def _no_start_line(window: Row, rules: Row) -> str:
    if window and rules["clock"] == "sale" and rules["undated"] == "unsold":
        return "Not observed: the unit has no sale date by the as-of date, so it is taken as unsold (rule 4)."
    return "Not observed: the unit is not known to have entered service by the as-of date."


def _start_line(window: Row, rules: Row, has_sale_date: bool) -> str:
    if window["earliest_start"] == window["start_date"]:
        how = f"at {rules['clock']} (rule 3)"
    elif rules["clock"] == "sale" and not has_sale_date:
        lag = counted(rules["mean_lag"] or 0, "day")
        how = f"at production plus the mean sales lag of {lag}, because the unit has no sale date (rule 4)"
    else:
        how = f"in the middle of its period of {rules['clock']}, because the exact day is unknown (rule 7)"
    return f"Age: starts on {window['start_date']}, {how}."


def _window_line(window: Row, rules: Row, record: Row) -> str:
    if not window["is_observed"]:
        return (
            "Not observed: the unit's observation window has no day between the start of the claim records and the "
            "as-of date (rule 5)."
        )
    first_day, last_day = window["first_day"], window["last_day"]
    if last_day == rules["as_of"]:
        end = "the as-of date"
    elif last_day == window["cover_end"]:
        end = "the end of its warranty"
    elif last_day == record.get("end_date"):
        end = "its last day in service"
    else:
        end = "its first failure, because it is not repairable"
    late_entry = ", when the claim records begin," if first_day > window["start_date"] else ""
    return f"Observed: from {first_day}{late_entry} to {last_day}, {end} (rule 5)."


def _claim_lines(db: Database, unit: Row) -> Iterator[str]:
    claims = db.records(
        f"""select claim_ages.*, failure_code, parse_filename(source) as file_name
        from claim_ages join loads using (load_id)
        left join (select load_id, source_line, failure_code from loaded_claims) using (load_id, source_line)
        where {_IS_THIS_UNIT} order by failure_date, load_id, source_line""",
        unit,
    )
    yield "Claims:" if claims else "Claims: none."
    for claim in claims:
        label = str(claim["failure_date"])
        if claim["claim_id"]:
            label += f", claim {claim['claim_id']}"
        if claim["failure_code"]:
            label += f", code {claim['failure_code']}"
        age = _at_age(claim["age_from"], claim["age_to"])
        outcome = f"a failure {age}" if claim["used"] else f"not used: {claim['reason']}"
        yield f"  {label}: {outcome} ({claim['file_name']}, row {claim['source_line']})."


def _life_lines(db: Database, unit: Row, window: Row, rules: Row) -> Iterator[str]:
    days_per_unit = rules["days_per_unit"]
    yield f"Lives in the life table, with ages in {rules['age_unit']} (rule 6):"
    lives = db.records(
        """select lives.* from failed_unit_lives as lives join failed_units using (model, unit_key)
        where serial = $serial and model = $model order by scope <> 'unit', scope, subject, life_number""",
        unit,
    )
    for life in lives:
        scope = life["scope"].replace("_", " ")
        subject = "the unit" if scope == "unit" else f"{scope} {life['subject']}"
        age_from = (life["days_from"] or 0) / days_per_unit
        if life["days_to"] is None:
            outcome = f"censored {_at_age(age_from)}"
        else:
            outcome = f"failed {_at_age(age_from, life['days_to'] / days_per_unit)}"
        yield f"  {subject}, life {life['life_number']} from {life['life_start']}: {outcome}."
    survivors = "every other component and failure code" if lives else "the unit and all its components"
    final_age = (window["last_day"] - window["start_date"]).days / days_per_unit
    yield f"  {survivors}: censored {_at_age(final_age)}."


def _at_age(age_from: float | None, age_to: float | None = None) -> str:
    start = number(age_from or 0, 6)
    if age_to is None or age_to == age_from:
        return f"at age {start}"
    return f"after age {start} and by age {number(age_to, 6)}"
