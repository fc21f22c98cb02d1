"""Accounts for a source's cost as loaded, rejected or skipped, in each currency on its own."""

from decimal import Decimal

from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load.load_report import CostTotals, LoadReport, format_money
from relwarehouse.etl.load.parse_rows import Parsed
from relwarehouse.store.database import Database, quote_text

_HALF_A_CENT = Decimal("0.005")
_ZERO = Decimal(0)


def add_up_cost(db: Database, kind: Kind, parsed: Parsed, reporting_currency: str | None, report: LoadReport) -> None:
    """Fill in the report's costs, and warn if they disagree with the source's own totals row."""
    has_currency = "currency" in parsed.field_columns and not kind.is_plugin
    db.run(
        f"""create or replace temp table costs_read as
        select currency, verdict, case when verdict = 'totals' then line end as totals_line, sum(cost) as cost
        from {_costs(kind, "parsed", '"#line"', has_currency)}
        left join (select line, verdict from set_aside where verdict <> 'merged') using (line)
        group by all"""
    )
    rows_loaded = f"(from {kind.table} where load_id = {report.load_id})"
    loaded = dict(
        db.rows(
            f"select currency, sum(cost) from {_costs(kind, rows_loaded, 'source_line', has_currency)} group by all"
        )
    )
    currencies = {*loaded, *db.column("select currency from costs_read where verdict = 'rejected'")}
    named = {currency or reporting_currency for currency in currencies} - {None}
    if len(named) <= 1:
        label = next(iter(currencies)) if len(currencies) == 1 else reporting_currency if currencies else None
        totals = _reconcile(db, "true", label, sum(loaded.values(), _ZERO), report)
        _, report.cost_read, report.cost_loaded, report.cost_rejected, report.cost_skipped = totals
        report.costs = [totals]
        return
    # A totals row that names no currency has added different ones, and is neither compared nor shown.
    for currency in sorted(currencies, key=lambda currency: currency or "~"):
        rows = f"currency = {quote_text(currency)}" if currency else "currency is null and totals_line is null"
        report.costs.append(_reconcile(db, rows, currency, loaded.get(currency, _ZERO), report))


def _costs(kind: Kind, rows: str, line: str, has_currency: bool) -> str:
    """A subquery for the line, cost and currency of the rows that have a cost. An item may take its claim's currency."""
    currency, join = "amounts.currency" if has_currency else "cast(null as varchar)", ""
    if kind.usual_name == "claim_items" and not kind.is_plugin:
        currency = f"coalesce({currency}, claim.currency)"
        join = (
            "left join (select claim_id, min(upper(currency)) as currency from claims group by claim_id) as claim "
            "on claim.claim_id = amounts.claim_id"
        )
    return f"""(select amounts.{line} as line, amounts.cost, {currency} as currency
        from {rows} as amounts {join} where amounts.cost is not null)"""


def _reconcile(db: Database, rows: str, currency: str | None, loaded: Decimal, report: LoadReport) -> CostTotals:
    """The totals of one currency. `rows` is the condition for its rows in `costs_read`."""
    read, rejected, skipped = (
        db.value(f"select sum(cost) from costs_read where {rows} and {verdicts}") or _ZERO
        for verdicts in ("true", "verdict = 'rejected'", "verdict <> 'rejected'")
    )
    if totals_rows := db.rows(
        f"select totals_line, cost from costs_read where {rows} and verdict = 'totals' order by 1"
    ):
        # Either the last totals row is the grand total, or all of them are subtotals.
        last_line, last_total = totals_rows[-1]
        sum_of_subtotals = sum(cost for _, cost in totals_rows)
        if all(abs(stated - loaded - rejected) >= _HALF_A_CENT for stated in (last_total, sum_of_subtotals)):
            report.warnings.append(
                f"{report.source}, row {last_line}: the totals row says {format_money(last_total, currency)}, "
                f"but the rows add up to {format_money(loaded + rejected, currency)}. Check that the export is complete."
            )
    return CostTotals(currency, read, loaded, rejected, skipped)
