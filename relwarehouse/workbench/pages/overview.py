"""The report's first screen and findings: from the stored results, or worked out anew for a slice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from relwarehouse.counting.condition import grouping_and_condition
from relwarehouse.counting.selection import Selection
from relwarehouse.host.runner import Host, Setup
from relwarehouse.report.parts.account_figures import accounts_table, component_figure, movement_table
from relwarehouse.report.parts.accounts import Accounts, read_accounts
from relwarehouse.report.parts.claims_behind import claim_counter
from relwarehouse.report.parts.first_screen import FirstScreen, read_first_screen
from relwarehouse.report.parts.sections import SliceResults
from relwarehouse.report.parts.shown import ShownFinding
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.choice import CLAIM, UNIT
from relwarehouse.workbench.commands import command
from relwarehouse.workbench.downloads import records_source, rows_source
from relwarehouse.workbench.jobs import Job
from relwarehouse.workbench.population import Population
from relwarehouse.workbench.visit import OfferedTable, Visit


@dataclass(frozen=True)
class _Review:
    accounts: Accounts | None
    screen: FirstScreen


def page(visit: Visit) -> None:
    visit.show("overview.html", title="Overview")
    visit.show_slice_controls()
    choice, copy = visit.choice, visit.copy
    flags: list[tuple[str, object]] = []
    if choice.is_sliced:
        link = visit.linker()
        as_of, condition = visit.as_of, choice.unit_condition()
        flags = [("--where", condition), ("--as-of", choice.as_of), ("--no-store", True)]
        key = (_Review, as_of, condition)
        review = visit.answer(
            copy.analyses, key, "Analyzing the slice", lambda job: _of_slice(visit, as_of, condition, link, job)
        )
    else:
        link = visit.quick_link
        read = partial(_of_all, visit, visit.population, visit.accounts)
        review = visit.answer(copy.fleet, _Review, "Reading the results", read)
    visit.show(
        screen=review.screen,
        headline=review.screen.summary.headline,
        link=link,
        is_sliced=choice.is_sliced,
        tables=_tables(visit, review.accounts) if review.accounts else [],
        component_figure=review.accounts and component_figure(review.accounts),
        commands=[command(copy.original, ["report"], flags)],
    )


def evidence_page(visit: Visit) -> Address:
    """Leads from a stored finding to its claims."""
    visit.show(title="Claims")
    return visit.address_of_claims(visit.finding(visit.address.get("of") or ""), visit.fleet)


def _of_all(visit: Visit, population: Population, accounts: Accounts | None, job: Job[_Review]) -> _Review:
    with population.snapshot(job) as snapshot:
        count = claim_counter(snapshot)
        return _Review(accounts, read_first_screen(visit.copy.reader(), accounts, visit.quick_link, count_claims=count))


def _of_slice(
    visit: Visit, as_of: date | None, where: str | None, link: Callable[[ShownFinding], str], job: Job[_Review]
) -> _Review:
    with job.interruptible(db := visit.copy.connect()):
        selection = Selection(as_of, where=grouping_and_condition(db, None, where)[1])
        host = Host(db, visit.copy.registry, job.report, Setup(store=False, is_sliced=bool(where), has_own_report=True))
        host.run_all(selection, {})
        assert host.scratch
        job.report("Adding up the totals")
        overview = host.overview(selection)
        with host.input_data.snapshot(selection) as snapshot:
            results = SliceResults(where or "", host.scratch, overview, host.problems, snapshot)
            accounts = read_accounts(snapshot, host.scratch)
            return _Review(accounts, read_first_screen(db, accounts, link, results))


def _tables(visit: Visit, accounts: Accounts) -> list[tuple[str, OfferedTable]]:
    def link(column: str, row: Mapping[str, Any]) -> str | None:
        prefix = {"model": CLAIM if row.get("model") == "(unknown)" else UNIT, "component": CLAIM}.get(column)
        return prefix and str(visit.slice.at("/explore").setting({prefix + column: row[column]}))

    tables = []
    for name, key, rows in (("models", "model", accounts.models), ("components", "component", accounts.components)):
        if rows:
            source = records_source(rows)
            tables.append((name.capitalize(), visit.offer(name, accounts_table(rows, (key,), link), source)))
    if accounts.months:
        visit.sources["months"] = records_source(accounts.months)
    if moved := accounts.movement:
        table = movement_table(moved, accounts)
        parts = [("Opening", moved.opening), *moved.parts, ("Closing", moved.closing)]
        tables.append((table.title, visit.offer("reserve_movement", table, rows_source(["part", "amount"], parts))))
    return tables
