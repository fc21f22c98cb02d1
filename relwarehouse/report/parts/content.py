"""Reads what a report shows, from the `latest` results or from those of a slice."""

from dataclasses import dataclass

from relwarehouse.counting.overview import describe_data
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.report.parts.accounts import Accounts, read_accounts
from relwarehouse.report.parts.audit import Audit, read_audit
from relwarehouse.report.parts.claims_behind import ClaimsBehind, claim_counter, read_claims_behind
from relwarehouse.report.parts.findings import Summary
from relwarehouse.report.parts.sections import Section, SliceResults, read_sections, read_summary
from relwarehouse.report.parts.shown import ShownFigure, ShownFinding, read_figures, read_findings
from relwarehouse.store.database import Database
from relwarehouse.store.summary import CompanyTotals


@dataclass(frozen=True)
class ReportContent:
    """What the page and the workbook share. They differ in how many rows they want, so each reads its own."""

    title: str
    summary: Summary
    accounts: Accounts | None
    sections: list[Section]
    findings: list[ShownFinding]
    figures: list[ShownFigure]
    db: Database  # it has the results: the warehouse's connection, or that of the slice
    snapshot: Snapshot
    of_slice: SliceResults | None

    def audit(self, most_rejected: int | None) -> Audit:
        return read_audit(self.snapshot, self.db, self.sections, self.summary.assumptions, most_rejected)

    def claims_behind(self, findings: list[ShownFinding], most: int | None) -> dict[ShownFinding, ClaimsBehind]:
        return read_claims_behind(self.of_slice.snapshot if self.of_slice else self.snapshot, findings, most)


def read_content(
    snapshot: Snapshot, title: str, totals: CompanyTotals | None, of_slice: SliceResults | None = None
) -> ReportContent:
    """`snapshot` has all the records at the summary's date, also for a slice. Without `totals` it has no dated units."""
    db = of_slice.db if of_slice else snapshot.db
    accounts = None
    if of_slice:
        accounts = read_accounts(of_slice.snapshot, of_slice.db)
    elif totals:
        accounts = read_accounts(snapshot)
    sections, findings = read_sections(db), read_findings(db)
    overview = None if sections or of_slice else describe_data(snapshot)
    summary = read_summary(
        db, sections, findings, accounts.totals if accounts else None, of_slice, claim_counter(snapshot), overview
    )
    return ReportContent(title, summary, accounts, sections, findings, read_figures(db), db, snapshot, of_slice)
