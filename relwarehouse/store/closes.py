"""Books a close: copies the company's current totals, and the basis of its reserve, into the schema `booked`."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store import summary
from relwarehouse.store.database import Database, utc_now
from relwarehouse.store.summary import CompanyTotals
from relwarehouse.wording import money

_BRIDGE_PARTS = ("opening", "new_sales", "claims_paid", "claim_rate", "cost_per_claim", "cover")


class Close(NamedTuple):
    """What a close booked."""

    totals: CompanyTotals
    since: date | None  # the date of the close before
    bridge: dict[str, Decimal]  # from that close, by part; empty for the first close


def check_not_closed(db: Database, as_of: date) -> None:
    last = db.rows("select as_of, reserve, currency from booked.closes order by as_of desc limit 1")
    if last and as_of <= last[0][0]:
        day, reserve, currency = last[0]
        raise RelwarehouseError(
            f"The books are closed up to {day}, with a reserve of {money(float(reserve), currency, exact=True)}, so "
            f"{as_of} cannot be closed{' again' if day == as_of else ''}. A close is for good: what has changed since "
            "shows in summary.bridge, and is booked by the next close. Load the next month's records first."
        )


def book_close(db: Database, runs: list[int]) -> Close:
    """Book the summary as it stands. Call it within a transaction."""
    totals = summary.company_totals(db)
    if totals is None or totals.reserve is None:
        reason = (
            totals.status
            if totals and totals.paid is not None
            else "that needs units, warranty terms and claims with costs"
        )
        raise RelwarehouseError(
            f"Nothing was closed, because there is no reserve to book ({reason}). `relwarehouse analyze reserve` says more."
        )
    movement = next(iter(summary.records_of(db, "reserve_movement")), {})
    bridge = {part: movement[part] for part in _BRIDGE_PARTS} if movement.get("closing") is not None else {}
    prices = db.value("select min(prices) from results.reserve_summary where list_contains(?, run_id)", [runs])
    row = totals._asdict() | bridge | {"prices": prices, "closed_at": utc_now()}
    del row["rejected"]
    for table in ("reserve_basis", "reserve_covers"):
        rows = f"select cast(? as date) as as_of, * exclude (run_id) from summary._{table}() where list_contains(?, run_id)"
        db.run(f"insert into booked.{table} by name {rows}", [totals.as_of, runs])
    db.run(f"insert into booked.closes ({', '.join(row)}) values ({', '.join('?' * len(row))})", list(row.values()))
    return Close(totals, movement["since"] if bridge else None, bridge)
