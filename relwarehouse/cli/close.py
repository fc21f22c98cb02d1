"""The command `close`."""

from typing import Annotated

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import Db, working
from relwarehouse.wording import money

_PARTS = {
    "new_sales": "New sales",
    "claims_paid": "Claims paid or pending",
    "claim_rate": "Change in claim rate",
    "cost_per_claim": "Change in cost per claim",
    "cover": "Change in cover",
}


def close(
    context: typer.Context,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The date to close. Default: that of the last run.")
    ] = None,
    db: Db = None,
) -> None:
    """Book a date's totals and reserve in summary.closes, for good. summary.bridge then leads from them to today's.

    Example: relwarehouse close --as-of 2025-03-31
    """
    with working(context, db) as warehouse:
        totals, since, bridge = warehouse.close_books(as_of=as_of)
    reserve = totals.reserve or 0
    terminal.say(f"Closed {totals.as_of}, with a reserve of {money(reserve, totals.currency, exact=True)}.")
    if bridge:
        lines = {f"Opening, {since}": bridge["opening"], **{label: bridge[part] for part, label in _PARTS.items()}}
        for label, amount in [*lines.items(), (f"Closing, {totals.as_of}", reserve)]:
            terminal.say(f"  {label:26}{amount:>18,.2f}")
    if totals.status != "ok":
        terminal.warn([f"The booked figures are in doubt: {totals.status}."])
