"""`relwarehouse explain`: how one unit's ages were derived, read from the same steps as the life table."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from relwarehouse.counting.explain_cover import UnitCover, cover_lines, read_covers
from relwarehouse.counting.rule_notes import AS_OF_SOURCES
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.load.unmatched_keys import loose_key
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed, money, number

Row = dict[str, Any]  # empty if the query found no row

_IS_THIS_UNIT = "serial = $serial and model is not distinct from $model"
_RECORD_LABELS = {
    "production_date": "built",
    "sale_date": "sold",
    "market": "market",
    "lot": "lot",
    "end_date": "left service",
}
_FOOTNOTE = 'The rule numbers refer to the page "Censoring rules" in the manual.'


def explain_unit(snapshot: Snapshot, serial: str, model: str | None) -> str:
    """A few lines on the unit with this serial. Without `model`, each model that has the serial gets a paragraph."""
    snapshot.need("linked_units", "loaded_claims", "known_claims", "claimed_units", "model_rules", "claim_ages")
    snapshot.need("failed_units", "failed_unit_lives", "population_windows", "claim_lines")
    db = snapshot.db
    models = db.column(
        "select model from (select model, serial from loaded_units union select model, serial from known_claims) "
        "where serial = ? and model is not distinct from coalesce(?, model) order by model",
        [serial, model],
    )
    if not models:
        raise _unknown_serial(db, serial, model)
    paragraphs = ["\n".join(_unit_lines(snapshot, {"serial": serial, "model": name})) for name in models]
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


def _unit_lines(snapshot: Snapshot, unit: Row) -> Iterator[str]:
    """The explanation for one unit, which `unit` identifies by its serial and model."""
    db = snapshot.db
    record = _first_row(
        db,
        f"""select linked_units.*, parse_filename(built.source) as file_name,
            parse_filename(registered.source) as registration_file
        from linked_units
        join loads as built on built.load_id = linked_units.load_id
        left join loads as registered on registered.load_id = registration_load
        where {_IS_THIS_UNIT}""",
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
        covers = read_covers(snapshot, window)
        if rules["warranty_months"] is not None or len(covers) > 1:
            yield from cover_lines(covers, window["terms_market"])
        yield _window_line(window, rules, record)
    yield from _claim_lines(db, unit, rules.get("currency"))
    if window.get("is_in_service"):
        yield from _life_lines(db, unit, window, rules, covers)


def _record_line(record: Row, window: Row, rules: Row) -> str:
    if record:
        facts = ", ".join(f"{label} {record[name]}" for name, label in _RECORD_LABELS.items() if record[name])
        sources = f"{record['file_name']}, row {record['source_line']}"
        if record["registration_file"]:
            sources += f", and {record['registration_file']}, row {record['registration_line']}"
        return f"Record: {facts or 'no dates'} ({sources})."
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
    first_day, last_day = window["first_day"], _last_day(window, window["cover_end"])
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


def _last_day(window: Row, cover_end: date | None) -> date:
    last_day: date = window["watched_to"]
    return min(last_day, cover_end or last_day)


def _claim_lines(db: Database, unit: Row, currency: str | None) -> Iterator[str]:
    claims = db.records(
        f"""select claim_ages.*, failure_code, component, status, claim_type, parse_filename(source) as file_name
        from claim_ages join loads using (load_id)
        join (select load_id, source_line, failure_code, component from claim_lines) using (load_id, source_line)
        join (select load_id, source_line, status, claim_type from known_claims) using (load_id, source_line)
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
        if claim["component"]:
            label += f", {claim['component']}"
        if claim["claim_type"] == "goodwill":
            label += ", goodwill"
        if claim["cost"] is not None:
            label += f", {money(float(claim['cost']), currency, exact=True)}"
        if claim["status"] == "pending":
            label += ", pending"
        age = _at_age(claim["age_from"], claim["age_to"])
        outcome = f"a failure {age}" if claim["used"] else f"not used: {claim['reason']}"
        yield f"  {label}: {outcome} ({claim['file_name']}, row {claim['source_line']})."


def _life_lines(db: Database, unit: Row, window: Row, rules: Row, covers: list[UnitCover]) -> Iterator[str]:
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
    failed = {(life["scope"], life["subject"]) for life in lives}
    for cover in (*covers[1:], covers[0]):
        if cover.components:
            survivors = listed(f"component {name}" for name in cover.components if ("component", name) not in failed)
        elif ("unit", "all") in failed:
            survivors = "every other component and failure code"
        else:
            survivors = (
                "the unit and all its other components" if len(covers) > 1 else "the unit and all its components"
            )
        last_day = _last_day(window, cover.end)
        if survivors and window["first_day"] <= last_day:
            yield f"  {survivors}: censored {_at_age((last_day - window['start_date']).days / days_per_unit)}."


def _at_age(age_from: float | None, age_to: float | None = None) -> str:
    start = number(age_from or 0, 6)
    if age_to is None or age_to == age_from:
        return f"at age {start}"
    return f"after age {start} and by age {number(age_to, 6)}"
