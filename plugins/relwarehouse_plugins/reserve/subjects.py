"""The reserve of one component or failure code."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from relwarehouse.plugin import Query, Records
from relwarehouse_plugins._warranty.covers import split_by_cover, units_without_terms, with_terms_only
from relwarehouse_plugins._warranty.doubts import Doubts, doubts_about
from relwarehouse_plugins._warranty.fleet import Fleet, Subject
from relwarehouse_plugins._warranty.inputs import FLEET_NEEDS, FLEET_SUBJECTS
from relwarehouse_plugins._warranty.intervals import ClaimsAndCost, predict, prices_to_come
from relwarehouse_plugins._warranty.outlook import RESERVED, Outlook
from relwarehouse_plugins._warranty.prices import claim_costs
from relwarehouse_plugins.reserve.remaining_cover import count_units_sold, reserve_row, reserve_status
from relwarehouse_plugins.reserve.tables import Reserve

SelectedSubjects = Annotated[list[Records], Query(FLEET_SUBJECTS, needs=FLEET_NEEDS)]


class SubjectReserve(NamedTuple):
    row: Reserve
    total: ClaimsAndCost
    doubts: Doubts
    status: str


def subject_reserves(fleet: Fleet, subjects: Sequence[Subject], confidence: float) -> Iterator[SubjectReserve]:
    outlook = Outlook(fleet)
    moments, new_unit = outlook.remaining_cover(), outlook.new_unit()
    new_unit_costs = (new_unit.mean * prices_to_come(fleet, new_unit))[:, 0]
    past_costs = fleet.modes.claims * claim_costs(fleet.modes).mean
    prediction, parts = predict(fleet, moments, confidence, subjects), split_by_cover(fleet)
    units_sold = count_units_sold(parts)
    for place, subject in enumerate(subjects):
        is_own, total = subject.weights > 0, prediction.cell(RESERVED, place)
        covers = [part.fleet for part in parts if is_own[part.modes].any()]
        doubts = doubts_about(fleet, moments, RESERVED, subject)
        with_terms = [with_terms_only(each) for each in covers]
        past_cost, new_unit_cost = float(past_costs[is_own].sum()), float(new_unit_costs[is_own].sum())
        row = reserve_row(fleet, with_terms, units_sold, prediction, place, doubts, past_cost, new_unit_cost)
        yield SubjectReserve(row, total, doubts, reserve_status(doubts, max(map(units_without_terms, covers))))
