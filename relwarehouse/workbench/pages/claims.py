"""A list of claims with their text, and one claim with its items and repairs."""

from collections.abc import Mapping
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.report.parts.tables import cell_text, table_of_rows
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.wording import excerpt
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.choice import CLAIM, UNIT
from relwarehouse.workbench.chosen_claims import chosen_claims
from relwarehouse.workbench.commands import command
from relwarehouse.workbench.counts import CLAIMS
from relwarehouse.workbench.downloads import query_source, records_source
from relwarehouse.workbench.related import related_findings
from relwarehouse.workbench.visit import OfferedTable, Visit

_PAGE_ROWS = 50
_COLUMNS = (
    "claim_id",
    "serial",
    "model",
    "failure_date",
    "age",
    "component",
    "failure_code",
    "description",
    "cost",
    "status",
)
_ORDERS = {
    "newest": "failure_date desc nulls last",
    "oldest": "failure_date",
    "dearest": "cost desc nulls last",
    "youngest": "age nulls last",
}
_NOT_LINKED = {"claim_id", "description", "age_unit", "currency", "reason"}


def list_page(visit: Visit) -> None:
    visit.show("claims.html", title="Claims", orders=list(_ORDERS))
    visit.show_slice_controls()
    chosen, order = chosen_claims(visit), visit.address.get("order") or "newest"
    if order not in _ORDERS:
        raise RelwarehouseError(f"Claims cannot be put in the order {excerpt(order)}. Choose one from the list.")
    totals, asked = chosen.totals(), visit.address.get("page") or "1"
    last = max(-(-totals["claims"] // _PAGE_ROWS), 1)
    number = min(max(int(asked), 1), last) if asked.isdecimal() and len(asked) < 12 else 1
    ordering = f"order by {_ORDERS[order]}, claim_id, load_id, source_line"
    findings = [finding for finding in related_findings(visit) if finding.claims]
    visit.show(
        headline=chosen.population.as_of and f"As of {chosen.population.as_of}.",
        tiles=chosen.tiles(totals),
        cautions=chosen.cautions(totals),
        findings=findings[:2],
        claims=claim_table(visit, chosen.db, f"from {chosen.rows} {ordering}", (number - 1) * _PAGE_ROWS),
        page=number,
        last_page=last,
        commands=[chosen.command(visit, "*", ordering)],
    )


def claim_table(visit: Visit, db: Database, query: str, skipped: int = 0, most: int = _PAGE_ROWS) -> OfferedTable:
    """The main columns of some of the query's claims. The download has every row and column."""
    records = db.records(f"{query} limit {most} offset {skipped}")
    columns = [name for name in _COLUMNS if any(record[name] is not None for record in records)]

    def link(column: str, row: Mapping[str, Any]) -> str | None:
        if column == "claim_id":
            return str(visit.dated.at("/claim").setting(id=row["claim_id"]))
        return str(_unit_address(visit, row)) if column == "serial" else None

    age_units, currencies = ({record[name] for record in records} - {None} for name in ("age_unit", "currency"))
    if len(age_units) > 1 and "age" in columns:
        columns.insert(columns.index("age") + 1, "age_unit")
    headings = {"claim_id": "Claim", "description": "Text", "failure_date": "Failed", "failure_code": "Code"}
    headings["age"] = f"Age, {age_units.pop()}" if len(age_units) == 1 else "Age"
    headings["cost"] = f"Cost, {currencies.pop()}" if currencies else "Cost"
    rows = [[record[name] for name in columns] for record in records]
    table = table_of_rows(columns, rows, title="Claims", headings=headings, link=link)
    return visit.offer("claims", table, query_source(db, query))


def claim_page(visit: Visit) -> None:
    claim_id = visit.address.get("id") or ""
    visit.show("claim.html", title=f"Claim {claim_id}")
    counts, is_this = visit.counts(visit.as_of), f"claim_id = {quote_text(claim_id)}"
    db, displaced = counts.reader(), displaced_kinds(visit.db)
    loaded = []
    for title, kind in (("As it was loaded", "claims"), ("Items", "claim_items"), ("Repairs", "repairs")):
        query = (
            f"from warehouse.main.{quote_name(table_of(kind, displaced))} where {is_this} order by load_id, source_line"
        )
        if records := db.records(query):
            columns = [name for name in records[0] if name != "claim_id" and any(r[name] is not None for r in records)]
            table = table_of_rows(columns, [[record[name] for name in columns] for record in records], title=title)
            loaded.append(visit.offer(kind, table, query_source(db, query)))
    if not loaded:
        raise RelwarehouseError(f"No claim has the number {excerpt(claim_id)}.")
    claim = next(iter(db.records(f"from {CLAIMS} where {is_this}")), {})

    def link(name: str) -> Address | None:
        if name == "serial":
            return _unit_address(visit, claim)
        if name in _NOT_LINKED or counts.claim_columns[name] != "VARCHAR":
            return None
        prefix = UNIT if name in counts.population.unit_names and counts.is_traced else CLAIM
        return visit.dated.at("/explore").setting({prefix + name: claim[name]})

    visit.sources["claim"] = records_source([claim])
    visit.show(
        text=claim.get("description"),
        fields=[
            (name, cell_text(name, value), link(name))
            for name, value in claim.items()
            if value is not None and name != "description"
        ],
        loaded=loaded,
        commands=[
            command(visit.copy.original, ["sql", f"from assembled_claims where {is_this}"], [("--as-of", visit.as_of)])
        ],
    )


def _unit_address(visit: Visit, claim: Mapping[str, Any]) -> Address:
    model = claim.get("model")
    return visit.dated.at("/unit").setting(serial=claim["serial"], model=None if model == "(unknown)" else model)
