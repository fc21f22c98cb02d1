"""One unit's history, as `relwarehouse explain` gives it, with its attributes and claims."""

from functools import partial

from relwarehouse.report.parts.tables import cell_text
from relwarehouse.store.database import quote_text
from relwarehouse.workbench.choice import UNIT
from relwarehouse.workbench.commands import command
from relwarehouse.workbench.counts import CLAIMS, UNITS
from relwarehouse.workbench.pages.claims import claim_table
from relwarehouse.workbench.visit import Visit

_MOST_CLAIMS = 500


def page(visit: Visit) -> None:
    serial, model = visit.address.get("serial") or "", visit.address.get("model")
    visit.show("unit.html", title=f"Unit {serial}")
    counts = visit.counts(visit.as_of)
    key = ("explain", visit.as_of, serial, model)
    explain = partial(counts.population.explain, serial, model)
    history = visit.answer(visit.copy.queries, key, "Working out its lives", explain)
    db = counts.reader()
    is_this = f"serial = {quote_text(serial)}" + (f" and model = {quote_text(model)}" if model else "")
    units = db.records(f'select * exclude (serial, "#is_built") from {UNITS} where {is_this}')
    explore = visit.dated.at("/explore")
    visit.show(
        history=history,
        fields=[
            (name, cell_text(name, value), explore.setting({UNIT + name: value}) if isinstance(value, str) else None)
            for name, value in (units[0] if len(units) == 1 else {}).items()
            if value is not None
        ],
        claims=claim_table(
            visit, db, f"from {CLAIMS} where {is_this} order by failure_date, claim_id", most=_MOST_CLAIMS
        ),
        commands=[command(visit.copy.original, ["explain", serial], [("--model", model), ("--as-of", visit.as_of)])],
    )
