"""A model, component, code, batch, dealer or any slice: its totals, what is known of it, and its claims broken down."""

from collections.abc import Mapping
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.report.parts.first_screen import Tile
from relwarehouse.report.parts.headings import column_heading
from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.tables import table_of_rows
from relwarehouse.report.parts.totals import estimate
from relwarehouse.wording import suggestion
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.choice import CLAIM, MISSING, UNIT, only_value, phrases, sql_name
from relwarehouse.workbench.chosen_claims import ChosenClaims, chosen_claims
from relwarehouse.workbench.downloads import query_source
from relwarehouse.workbench.related import related_figures, related_findings
from relwarehouse.workbench.visit import OfferedTable, Visit

_USUAL_BREAKDOWNS = ("model", "component", "failure_code")
_NOT_FOR_BREAKDOWNS = {"claim_id", "description", "age_unit", "currency"}
_USUAL_ROWS, _MOST_ROWS = 12, 200  # of the usual breakdowns, and of one that was asked for
_MOST_MONTHS = 120


def page(visit: Visit) -> None:
    title = ", ".join(phrase.text for phrase in phrases(visit.address.without("as_of"))) or "all units"
    visit.show("drill_down.html", title=title[0].upper() + title[1:])
    visit.show_slice_controls()
    chosen = chosen_claims(visit)
    totals, findings, link = chosen.totals(), related_findings(visit), visit.linker()
    names = [n for n, kind in chosen.counts.claim_columns.items() if kind == "VARCHAR" and n not in _NOT_FOR_BREAKDOWNS]
    asked = visit.address.get("by")
    if asked and asked not in names:
        raise RelwarehouseError(f"Claims cannot be broken down by {asked}.{suggestion(asked, names)}")
    picks = {**chosen.choice.units, **chosen.choice.claims}
    shown = [*filter(None, [asked]), *(n for n in _USUAL_BREAKDOWNS if n != asked and not only_value(picks, n))]
    breakdowns = [(name, _breakdown(visit, chosen, name, is_asked=name == asked)) for name in shown if totals["claims"]]
    visit.show(
        headline=chosen.population.as_of and f"As of {chosen.population.as_of}.",
        tiles=[*chosen.tiles(totals), *_estimates(visit)],
        cautions=chosen.cautions(totals),
        findings=findings,
        link=lambda finding: None if finding.claims == picks else link(finding),
        figures=[*_monthly_figures(chosen), *related_figures(visit, findings)],
        breakdowns=[(name, offered, _comparison(visit, chosen, name)) for name, offered in breakdowns],
        breakdown_names=names,
        claims=totals["claims"],
        analysis=_analysis_address(visit),
        commands=[
            chosen.command(
                visit, f"{sql_name(name)}, count(*), sum(paid), sum(pending)", "group by all order by 2 desc"
            )
            for name in shown[:1]
        ],
    )


def _estimates(visit: Visit) -> list[Tile]:
    """The stored reserve and forecast, if the page is about one model, or one component of it."""
    choice = visit.choice
    component = only_value(choice.claims, "component")
    is_narrower = choice.unit_condition(except_for="model") or choice.words or len(choice.claims) > bool(component)
    if not choice.model or choice.as_of or is_narrower or not (accounts := visit.accounts):
        return []
    rows = accounts.components if component else accounts.models
    own = [row for row in rows if (row["model"], row.get("component")) == (choice.model, component)]
    estimates = [
        estimate(label, row[name], row[f"{name}_lower"], row[f"{name}_upper"], row["currency"])
        for row in own
        for label, name in (("Reserve", "reserve"), ("Cost in the next 12 months", "forecast_cost"))
    ]
    doubts = [row["status"] for row in own if row["status"] != "ok"]
    return [Tile(total.label, total.value, [total.detail, *doubts]) for total in estimates if total]


def _breakdown(visit: Visit, chosen: ChosenClaims, name: str, *, is_asked: bool) -> OfferedTable:
    column, is_of_units = sql_name(name), name in chosen.population.unit_names
    level = f"coalesce({column}, '{MISSING}')"
    query = f"select {level} as level, {chosen.amounts} from {chosen.rows} group by all"
    units = ""
    if is_of_units and chosen.unit_rows:  # a level whose units have no claim belongs in the table too
        of_units = f"select {level} as level, count(*) as units from {chosen.unit_rows} group by all"
        query, units = f"from ({query}) full join ({of_units}) using (level)", "units, "
    query = (
        f"select level as {column}, {units}coalesce(claims, 0) as claims, paid, pending from ({query}) "
        "order by paid + pending desc nulls last, claims desc, level"
    )
    most = _MOST_ROWS if is_asked else _USUAL_ROWS
    records = chosen.db.records(f'select *, count(*) over () as "#rows" from ({query}) limit {most}')
    columns = [key for key in records[0] if key != "#rows" and any(record[key] is not None for record in records)]

    def link(key: str, row: Mapping[str, Any]) -> str | None:
        is_slice = is_of_units and (chosen.counts.is_traced or name == "model") and row[name] != "(unknown)"
        narrower = visit.address.without("by").setting({(UNIT if is_slice else CLAIM) + name: row[name]})
        return {name: str(narrower), "claims": str(narrower.at("/claims"))}.get(key)

    currency = f", {chosen.population.currency}" if chosen.population.currency else ""
    table = table_of_rows(
        columns,
        [[record[key] for key in columns] for record in records],
        title=f"By {column_heading(name).lower()}",
        total_rows=records[0]["#rows"],
        headings={"units": "Units built", "paid": f"Paid{currency}", "pending": f"Pending{currency}"},
        link=link,
    )
    return visit.offer(f"claims_by_{name}", table, query_source(chosen.db, query))


def _comparison(visit: Visit, chosen: ChosenClaims, name: str) -> Address | None:
    """Counts favour young units, so a unit's attribute links to the analyzer that allows for age."""
    if name == "model" or name not in chosen.population.unit_names or "compare" not in visit.copy.registry.analyzers:
        return None
    return _analysis_address(visit).at("/analyze/compare").setting(by=name, run="yes")


def _analysis_address(visit: Visit) -> Address:
    """The page's slice, with its component or code as the subject."""
    for scope in ("failure_code", "component"):
        if subject := only_value(visit.choice.claims, scope):
            return visit.slice.at("/analyze").setting(scope=scope, subject=subject)
    return visit.slice.at("/analyze")


def _monthly_figures(chosen: ChosenClaims) -> list[Json]:
    figures = []
    for column, title, caption in (
        ("failure_date", "Claims by month of failure", "The latest months lack the claims that are not yet reported."),
        ("production_date", "Claims by month of production", "Later months have had less time to fail."),
    ):
        months = chosen.db.rows(
            f"select strftime(date_trunc('month', {column}), '%Y-%m-%d') as month, count(*) from {chosen.rows} "
            f"where {column} is not null group by all order by month desc limit {_MOST_MONTHS}"
        )[::-1]
        if len(months) > 1:
            x, y = map(list, zip(*months, strict=True))
            series = {"name": "Claims", "style": "bars", "on_right_axis": False, "x": x, "y": y}
            axes = {"x": {"title": "", "scale": "date"}, "y": {"title": "Claims", "scale": "linear"}}
            figures.append(
                {"kind": "chart", "title": title, "caption": caption, "series": [series], "ordered": False} | axes
            )
    return figures
