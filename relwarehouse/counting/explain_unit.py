"""`relwarehouse explain`: how one unit's ages were derived, read from the same steps as the life table."""

from collections.abc import Iterator
from typing import Any

from relwarehouse.counting.rule_notes import AS_OF_FROM
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.load.unmatched_keys import LOOSEST
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed, number


def explain_unit(snapshot: Snapshot, serial: str, model: str | None) -> str:
    db = snapshot.db
    snapshot.need("claim_details", "failed_unit_lives", "population_windows")
    models = db.column(
        "select model from (select model, serial from units union select model, serial from known_claims) "
        "where serial = ? and model is not distinct from coalesce(?, model) order by model",
        [serial, model],
    )
    if not models:
        near = db.column(
            f"select distinct serial from units where {LOOSEST.format('serial')} = {LOOSEST.format('$1')} "
            "and serial <> $1 limit 3",
            [serial],
        )
        hint = f" Did you mean {listed(map(excerpt, near), joiner='or')}?" if near else ""
        raise RelwarehouseError(
            f"No unit or claim{f' of model {model}' if model else ''} has the serial {excerpt(serial)}.{hint}"
        )
    return "\n\n".join("\n".join(_story(db, {"serial": serial, "model": own})) for own in models)


def _story(db: Database, key: dict[str, Any]) -> Iterator[str]:
    own = "serial = $serial and model is not distinct from $model"

    def first(query: str) -> dict[str, Any]:
        return next(iter(db.records(query, key)), {})

    record = first(
        f"select units.*, parse_filename(source) as source from units join loads using (load_id) where {own}"
    )
    rules = first("from model_rules where model = $model and $serial is not null")
    window = first(f"from failed_units where {own}") or first(f"from population_windows where {own}")
    yield f"Serial {key['serial']}, model {key['model'] or 'unknown'}"
    if record:
        facts = [
            f"{word} {record[name]}"
            for word, name in (
                ("built", "production_date"),
                ("sold", "sale_date"),
                ("lot", "lot"),
                ("left service", "end_date"),
            )
            if record[name]
        ]
        yield f"Record: {', '.join(facts) or 'no dates'} ({record['source']}, row {record['source_line']})."
    else:
        place = (
            "it is an implied unit"
            if window.get("is_implied")
            else f"it is one of the units in {rules.get('population')}"
        )
        yield f"Record: none in units{f'; by its claims, {place} (rule 2)' if window else ''}."
    if rules:
        yield f"As of: {rules['as_of']}, {AS_OF_FROM[rules['as_of_from']]} (rule 1)."
    is_dated = first(f"from claimed_units where {own}").get("sale_date") or window.get("sale_date")
    yield from _window(window, rules, record, bool(is_dated) or rules.get("population") == "sales")
    claims = db.records(
        f"""select claim_ages.*, failure_code, parse_filename(source) as source
        from claim_ages join loads using (load_id)
        left join (select load_id, source_line, failure_code from claims) using (load_id, source_line)
        where {own} order by failure_date, load_id, source_line""",
        key,
    )
    yield "Claims:" if claims else "Claims: none."
    for claim in claims:
        name = " ".join(str(part) for part in (claim["failure_date"], claim["claim_id"], claim["failure_code"]) if part)
        outcome = (
            f"a failure {_age(claim['age_from'], claim['age_to'])}" if claim["used"] else f"not used: {claim['reason']}"
        )
        yield f"  {name}: {outcome} ({claim['source']}, row {claim['source_line']})."
    if window.get("is_observed"):
        yield from _lives(db, key, window, rules)


def _window(window: dict[str, Any], rules: dict[str, Any], record: dict[str, Any], is_dated: bool) -> Iterator[str]:
    start = window.get("start_date")
    if start is None:
        is_unsold = window and rules["clock"] == "sale" and rules["undated"] == "unsold"
        why = (
            "it has no sale date by then, and such units are unsold (rule 4)"
            if is_unsold
            else "it has no start by then"
        )
        yield f"Not observed: {why}."
        return
    how = f"at {rules['clock']} (rule 3)"
    if window["earliest_start"] != start:
        how = f"at the middle of its period of {rules['clock']} (rule 7)"
        if rules["clock"] == "sale" and not is_dated:
            lag = counted(rules["mean_lag"] or 0, "day")
            how = f"at production plus the mean sales lag of {lag}, as it has no sale date (rule 4)"
    yield f"Clock: starts on {start}, {how}."
    if not window["is_observed"]:
        yield "Not observed: no day of its service lies between the start of the records and the as-of date (rule 5)."
        return
    ends = {
        "the as-of date": rules["as_of"],
        "the end of its warranty": window["cover_end"],
        "its last day in service": record.get("end_date"),
    }
    end = next(
        (name for name, day in ends.items() if day == window["last_day"]), "its first failure, as it is not repairable"
    )
    late = ", when records begin," if window["first_day"] > start else ""
    yield f"Observed: from {window['first_day']}{late} to {window['last_day']}, {end} (rule 5)."


def _lives(db: Database, key: dict[str, Any], window: dict[str, Any], rules: dict[str, Any]) -> Iterator[str]:
    per_unit = rules["days_per_unit"]
    yield f"Lives, in {rules['age_unit']} (rule 6):"
    lives = db.records(
        """select lives.* from failed_unit_lives as lives join failed_units using (model, unit_key)
        where serial = $serial and model = $model order by scope <> 'unit', scope, subject, life_number""",
        key,
    )
    for life in lives:
        age_from, age_to = (None if life[name] is None else life[name] / per_unit for name in ("days_from", "days_to"))
        subject = (
            "the unit" if life["scope"] == "unit" else f"{life['scope'].removeprefix('failure_')} {life['subject']}"
        )
        outcome = "censored" if age_to is None else "failed"
        yield f"  {subject}, life {life['life_number']} from {life['life_start']}: {outcome} {_age(age_from, age_to)}."
    age = (window["last_day"] - window["start_date"]).days / per_unit
    yield f"  {'every other component and code' if lives else 'the unit and all its parts'}: censored {_age(age, None)}."


def _age(age_from: float | None, age_to: float | None) -> str:
    start = number(age_from or 0, 6)
    return f"at age {start}" if age_to is None or age_to == age_from else f"at an age in ({start}, {number(age_to, 6)}]"
