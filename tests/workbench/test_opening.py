"""After a `run`, the first page needs nothing but what that run has kept."""

import pytest

from helpers import write_table
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.report.parts.claims_behind import claim_counter
from relwarehouse.store.files import open_warehouse
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.jobs import StillWorking
from relwarehouse.workbench.pages import drill_down, overview
from relwarehouse.workbench.visit import Visit
from relwarehouse.workbench.working_copy import WorkingCopies

pytestmark = pytest.mark.slow

UNITS = "serial,model,sale_date,plant / A,M,2024-01-01,North / B,M,2024-01-01,South / C,M,2024-02-01,South"
CLAIMS = (
    "claim_id,serial,failure_date,component,cost / 1,A,2024-01-11,pump,5 / 2,B,2024-03-01,pump,7 / 3,C,2024-03-02,fan,9"
)


@pytest.fixture
def readings(monkeypatch):
    """The names of the methods and steps by which snapshots have read the records."""
    calls = []
    for name in ("unit_rows", "need_assembled_claims"):
        read = getattr(Snapshot, name)
        monkeypatch.setattr(Snapshot, name, lambda self, read=read: calls.append(read.__name__) or read(self))
    build = Snapshot._build
    monkeypatch.setattr(
        Snapshot, "_build", lambda self, step: (step.is_stored and calls.append(step.name), build(self, step))
    )
    return calls


def plants_on_first_page(warehouse):
    with WorkingCopies(warehouse) as copies:
        visit = Visit(copies.current(), Address("/"))
        visit.is_patient = True
        overview.page(visit)
    return {own.name: own.values for own in visit.values["attributes"]}["plant"]


def test_the_first_page_reads_the_records_only_if_they_have_changed_since_the_run(load, readings):
    warehouse = load(units=UNITS, claims=CLAIMS)
    warehouse.run()
    readings.clear()
    assert (plants_on_first_page(warehouse), readings) == (["North", "South"], [])
    warehouse.load("units", write_table("more.csv", "serial,model,sale_date,plant / D,M,2024-02-01,East"))
    assert plants_on_first_page(warehouse) == ["East", "North", "South"]
    assert readings


@pytest.mark.parametrize("page", [overview.page, drill_down.page])
def test_a_slices_page_shows_progress_while_the_fleet_is_listed_for_its_links(load, monkeypatch, page):
    """If the wait were left to the template, it would end in a server error."""

    def still_listing(visit):
        raise StillWorking(None)

    monkeypatch.setattr(Visit, "fleet", property(still_listing))
    with WorkingCopies(load(units=UNITS, claims=CLAIMS)) as copies:
        visit = Visit(copies.current(), Address("/").setting(as_of="2024-02-15"))
        visit.is_patient = True
        with pytest.raises(StillWorking):
            page(visit)


def test_the_overlap_of_two_findings_claims_is_kept_until_a_load(load, readings):
    def overlap():
        readings.clear()
        with open_warehouse(warehouse.path, "write") as db:
            snapshot = Snapshot(db, None, None)
            claims = claim_counter(snapshot)({"component": ["pump"]}, {"plant": ["South"]})
            snapshot.keep()
        return claims, bool(readings)

    warehouse = load(units=UNITS, claims=CLAIMS)
    assert [overlap(), overlap()] == [(1, True), (1, False)]
    load(claims="claim_id,serial,failure_date,component,cost / 4,C,2024-03-02,pump,9")
    assert overlap() == (2, True)
