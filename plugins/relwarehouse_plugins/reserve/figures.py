"""The roll-forward as a statement for the report."""

from relwarehouse.plugin import Matrix, money
from relwarehouse_plugins._common.costs import in_currency
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins.reserve.findings import claims_line
from relwarehouse_plugins.reserve.tables import Movement


def roll_forward_statement(fleet: Fleet, movement: Movement) -> Matrix:
    lines = {
        f"Opening, {movement.since}": movement.opening,
        "New sales": movement.new_sales,
        claims_line(movement).capitalize(): 0 - movement.claims_paid,  # a plain minus sign would print zero as -0.00
    }
    if movement.outside_cover:
        lines["Of which outside cover, added back"] = movement.outside_cover
    lines["Change of estimate"] = movement.change_of_estimate
    lines[f"Closing, {fleet.as_of}"] = movement.closing
    cells = [[f"{amount:,.2f}"] for amount in lines.values()]
    title = f"{fleet.group.label}: roll-forward of the reserve"
    heading = in_currency("Amount", fleet.currency)
    caption = ""
    if movement.pending:
        caption = f"Of the claims received, {money(movement.pending, fleet.currency, exact=True)} is still pending."
    return Matrix(title, list(lines), [heading], cells, caption=caption, rank=movement.closing)
