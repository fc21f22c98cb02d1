"""The charts and tables that are drawn from the accounts."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from relwarehouse.report.parts.accounts import Accounts, Movement, Records
from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.tables import ReadableTable, table_of_rows

_PAST, _TO_COME = "#0b5c92", "#f0a94b"
_MONTHS_SHOWN = 48  # past and forecast together
_MOST_BARS = 12
_AMOUNTS = ("units", "claims", "paid", "pending", "reserve", "forecast_claims", "forecast_cost")


def monthly_figure(accounts: Accounts, model: str | None = None) -> Json | None:
    """The cost by month, past and forecast, of the company or one model. Without money, it shows the claims."""
    rows = [row for row in accounts.months if row["month"] and model in (None, row["model"])]
    has_forecast = any(row["forecast_claims"] is not None for row in rows)
    is_money = all(row["cost"] is not None for row in rows)
    is_money &= all(row["forecast_cost"] is not None for row in rows if row["forecast_claims"] is not None)
    measure = "cost" if is_money else "claims"
    past, future = _sums(rows, "month", measure), _sums(rows, "month", f"forecast_{measure}")
    months = sorted(past.keys() | future.keys())[-_MONTHS_SHOWN:]
    if not months:
        return None
    series = [_bars("Claims received", {month: past[month] for month in months if past.get(month)}, _PAST)]
    caption = "Claims of every type, by month of failure. The latest months lack the claims that are not yet reported."
    if has_forecast:
        series.append(_bars("Forecast", {month: future[month] for month in months if month in future}, _TO_COME))
        caption += " The forecast is of warranty claims only, on the units built or planned."
    title = f"{'Warranty cost' if is_money else 'Claims'} by month{', past and forecast' if has_forecast else ''}"
    axis = _money_title(accounts) if is_money else "Claims"
    return _chart(f"{model}: {title[0].lower()}{title[1:]}" if model else title, "date", axis, series, caption)


def component_figure(accounts: Accounts) -> Json | None:
    """What each component has cost, and what is reserved for it. Without money, it shows their claims."""
    rows = accounts.components
    if len({row["component"] for row in rows}) < 2:
        return None
    if accounts.totals.paid is None:
        amounts = {"Claims": _sums(rows, "component", "claims")}
        title, axis = "Claims by component", "Claims"
    else:
        amounts = {"Paid": _sums(rows, "component", "paid"), "Reserve": _sums(rows, "component", "reserve")}
        title, axis = "Cost by component, paid and reserved", _money_title(accounts)
    names = sorted(
        {row["component"] for row in rows}, key=lambda name: (-sum(a.get(name, 0) for a in amounts.values()), name)
    )
    series = [
        _bars(label, {name: sums.get(name, 0) for name in names[:_MOST_BARS]}, colour)
        for (label, sums), colour in zip(amounts.items(), (_PAST, _TO_COME), strict=False)
        if sums
    ]
    caption = f"The largest {_MOST_BARS} of {len(names):,} components." if len(names) > _MOST_BARS else ""
    return _chart(title, "category", axis, series, caption) | {"horizontal": True}


def movement_table(movement: Movement, accounts: Accounts) -> ReadableTable:
    rows = movement.rows(accounts.totals.as_of)
    headings = {"part": "Movement", "amount": accounts.totals.currency or "Amount"}
    return table_of_rows(("part", "amount"), rows, title="How the reserve moved", headings=headings)


def accounts_table(
    rows: Records, keys: tuple[str, ...], link: Callable[[str, Mapping[str, Any]], str | None] | None = None
) -> ReadableTable:
    """Rows of `Accounts.models` or `Accounts.components`, added up by the columns `keys`, with the dearest first.

    Bounds do not add up, so there are none if any rows were added.
    """
    groups: dict[tuple[Any, ...], Records] = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    amounts = [name for name in _AMOUNTS if any(row[name] for row in rows) and (name != "units" or keys == ("model",))]
    bounded = [name for name in amounts if f"{name}_lower" in rows[0]] if len(groups) == len(rows) else []
    bounds = [f"{name}_{end}" for name in bounded for end in ("lower", "upper")]
    added = [
        dict(zip(keys, key, strict=True))
        | {name: _total(group, name, f"{name}_lower" in rows[0] and not bounds) for name in amounts}
        | {name: group[0][name] for name in bounds}
        for key, group in groups.items()
    ]
    added.sort(key=lambda row: (-weight(row), str([row[key] for key in keys])))
    unit = f", {rows[0]['currency']}" if rows and rows[0]["currency"] else ""
    headings = {name: f"{name.capitalize()}{unit}" for name in ("paid", "pending", "reserve")}
    headings |= {
        "units": "Units built",
        "forecast_claims": "Claims, next 12 months",
        "forecast_cost": f"Their cost{unit}",
    }
    columns = [*keys, *amounts, *bounds]
    cells = [[row[name] for name in columns] for row in added]
    return table_of_rows(columns, cells, headings=headings, link=link, merge_bounds=True)


def weight(row: Mapping[str, Any]) -> float:
    """What a row of the accounts has cost and will cost; without money, its claims."""
    return float(row.get("paid") or 0) + (row.get("reserve") or 0) or float(row.get("claims") or 0)


def _total(rows: Records, name: str, is_rounded: bool) -> Any:
    """A column's sum, or None if a row lacks its money. `is_rounded` is for an estimate that is shown without bounds."""
    known = [row[name] for row in rows if row[name] is not None]
    if not known or (isinstance(known[0], Decimal) and len(known) < len(rows)):
        return None
    return float(f"{sum(known):.3g}") if is_rounded else sum(known)


def _sums(rows: Records, key: str, amount: str) -> dict[Any, float]:
    sums: dict[Any, float] = {}
    for row in rows:
        if row[amount] is not None:
            sums[row[key]] = sums.get(row[key], 0) + float(row[amount])
    return sums


def _money_title(accounts: Accounts) -> str:
    return accounts.totals.currency or "Cost"


def _bars(name: str, amounts: Mapping[Any, float], colour: str) -> Json:
    x, y = [str(key) for key in amounts], list(amounts.values())
    return {"name": name, "style": "bars", "on_right_axis": False, "x": x, "y": y, "colour": colour}


def _chart(title: str, x_scale: str, y_title: str, series: list[Json], caption: str) -> Json:
    axes = {"x": {"title": "", "scale": x_scale}, "y": {"title": y_title, "scale": "linear"}}
    return {
        "kind": "chart",
        "title": title,
        "caption": caption,
        "series": series,
        "ordered": False,
        "stacked": True,
    } | axes
