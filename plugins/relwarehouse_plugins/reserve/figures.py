"""The roll-forward as a statement for the report."""

from relwarehouse.plugin import Matrix
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins.reserve.tables import Movement


def roll_forward_statement(fleet: Fleet, movement: Movement) -> Matrix:
    lines = {
        f"Opening, {movement.since}": movement.opening,
        "New sales": movement.new_sales,
        "Claims paid": 0 - movement.claims_paid,  # a plain minus sign would print zero as -0.00
    }
    if movement.outside_cover:
        lines["Of which outside cover, added back"] = movement.outside_cover
    lines["Change of estimate"] = movement.change_of_estimate
    lines[f"Closing, {fleet.as_of}"] = movement.closing
    cells = [[f"{amount:,.2f}"] for amount in lines.values()]
    title = f"{fleet.group.label}: roll-forward of the reserve"
    return Matrix(title, list(lines), ["Amount"], cells, rank=movement.closing)
