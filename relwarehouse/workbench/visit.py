"""One request for a page: what it asks for, and what has been gathered to show."""

import hashlib
import json
from collections.abc import Callable, Hashable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from relwarehouse.errors import RelwarehouseError
from relwarehouse.report.parts.accounts import Accounts, read_accounts
from relwarehouse.report.parts.shown import ShownFinding, read_findings
from relwarehouse.report.parts.tables import ReadableTable
from relwarehouse.store.database import Database
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.choice import CLAIM, UNIT, Choice, is_of_slice, pairs_of
from relwarehouse.workbench.counts import Counts
from relwarehouse.workbench.downloads import Source
from relwarehouse.workbench.jobs import Job, Jobs
from relwarehouse.workbench.population import Population
from relwarehouse.workbench.working_copy import WorkingCopy

T = TypeVar("T")

DOWNLOAD = "download"
_COUNTING = "Counting the records"
_MOST_LINKED_VALUES = 20  # a link to more claims than this names the finding instead


class OfferedTable(NamedTuple):
    """A table as a page shows it, with the name under which all its rows can be downloaded."""

    name: str
    table: ReadableTable


class Visit:
    """A page calls `show` as it goes. If it then meets a mistake or long work, what it has shown so far stays."""

    def __init__(self, copy: WorkingCopy, address: Address) -> None:
        self.copy, self.address, self.download = copy, address.without(DOWNLOAD), address.get(DOWNLOAD)
        self.is_patient = bool(self.download)  # it waits for long work to end, and shows no progress
        self.template = "page.html"
        self.values: dict[str, Any] = {}
        self.sources: dict[str, Source] = {}

    def show(self, template: str | None = None, /, **values: object) -> None:
        self.template = template or self.template
        self.values |= values

    def show_slice_controls(self) -> None:
        """This may wait for the fleet to be counted, so a page first shows its template and title."""
        self.show(attributes=self.population.attributes)

    def offer(self, name: str, table: ReadableTable, source: Source) -> OfferedTable:
        self.sources[name] = source
        return OfferedTable(name, table)

    def answer(
        self, jobs: Jobs, key: Hashable, title: str, work: Callable[[Job[T]], T], limit: float | None = None
    ) -> T:
        return jobs.answer(key, title, work, to_the_end=self.is_patient, time_limit=limit)

    @cached_property
    def db(self) -> Database:
        return self.copy.reader()

    @cached_property
    def choice(self) -> Choice:
        choice = Choice.of(self.address)
        if name := self.address.get("finding"):
            choice = replace(choice, claims={**(self.finding(name).claims or {}), **choice.claims})
        return choice

    @property
    def as_of(self) -> date | None:
        return self.choice.as_of or self.copy.summary_date

    @property
    def slice(self) -> Address:
        """The part of the address that other pages keep."""
        return self.address.keeping(is_of_slice)

    @property
    def dated(self) -> Address:
        """The part of the address that the page of one unit or claim keeps: only the as-of date."""
        return self.address.keeping(lambda name: name == "as_of")

    def counts(self, as_of: date | None, condition: str | None = None) -> Counts:
        if (as_of, condition) == (self.copy.summary_date, None):
            return self.fleet
        return self.answer(
            self.copy.counts,
            (as_of, condition),
            _COUNTING,
            lambda job: Counts(self._count_population(as_of, condition, job), job),
        )

    @property
    def population(self) -> Population:
        """All units, at the date of the last `run`. They serve every page, so their jobs are apart from the slices'."""
        as_of = self.copy.summary_date
        return self.answer(self.copy.fleet, Population, _COUNTING, lambda job: self._count_population(as_of, None, job))

    @property
    def fleet(self) -> Counts:
        """The single claims and units of that population."""
        population = self.population
        return self.answer(self.copy.fleet, Counts, _COUNTING, lambda job: Counts(population, job))

    @property
    def accounts(self) -> Accounts | None:
        population = self.population

        def add_up(job: Job[Accounts | None]) -> Accounts | None:
            with population.snapshot(job) as snapshot:
                return read_accounts(snapshot)

        return self.answer(self.copy.fleet, Accounts, "Adding up the totals", add_up)

    def _count_population(self, as_of: date | None, condition: str | None, job: Job[Any]) -> Population:
        with job.interruptible(db := self.copy.connect()):
            return Population(db, as_of, condition, job)

    @cached_property
    def stored_findings(self) -> list[ShownFinding]:
        return read_findings(self.db)

    def finding(self, name: str) -> ShownFinding:
        known = {finding_name(finding): finding for finding in self.stored_findings} | self.copy.linked_findings
        if name not in known:
            raise RelwarehouseError("That finding is not among the results any more. Start again from the overview.")
        return known[name]

    def linker(self) -> Callable[[ShownFinding], str]:
        """It gives the address of a finding's evidence: its claims if it names them, or else its analysis.

        The wait for the units to be listed is here, because neither a template nor a job can show progress.
        """
        fleet = self.fleet
        return lambda finding: str(
            self.address_of_claims(finding, fleet) if finding.claims else self._address_of_analysis(finding)
        )

    def quick_link(self, finding: ShownFinding) -> str:
        """The link of a stored finding, by way of a redirect, so that it need not wait for the units to be listed."""
        redirect = Address("/evidence").setting(of=finding_name(finding))
        return str(redirect if finding.claims else self._address_of_analysis(finding))

    def _address_of_analysis(self, finding: ShownFinding) -> Address:
        first = None if self.choice.is_sliced else finding_name(finding)  # a slice's findings are not stored
        return self.slice.at(f"/analyze/{finding.analyzer}").setting(first=first)

    def address_of_claims(self, finding: ShownFinding, fleet: Counts) -> Address:
        page, claims = self.slice.at("/claims"), finding.claims or {}
        if sum(map(len, claims.values())) > _MOST_LINKED_VALUES:
            self.copy.linked_findings[finding_name(finding)] = finding
            return page.setting(finding=finding_name(finding))
        # Picking by a unit's attribute makes a slice, which can be analyzed anew. It gives the same claims only if every
        # claim is traced to its unit.
        of_units = fleet.population.unit_names if fleet.is_traced else {"model"}
        for name, wanted in claims.items():
            is_free = name in of_units and name not in self.choice.units
            page = page.setting(pairs_of(UNIT if is_free else CLAIM, {name: wanted}))
        return page


def finding_name(finding: ShownFinding) -> str:
    """A name for addresses, which lasts as long as the finding does."""
    return hashlib.sha256(json.dumps([finding.analyzer, finding.text, finding.claims]).encode()).hexdigest()[:12]
