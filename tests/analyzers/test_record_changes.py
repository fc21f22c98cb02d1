"""Changes in how claims are coded or exported, which must not be taken for changes in the product."""

import numpy as np
import pandas as pd
import pytest

from changing_fleets import load_fleets, simulate
from warranty_helpers import copied, load_frames


@pytest.fixture(scope="module")
def fleet(empty_file, tmp_path_factory):
    """Three codes with the same ages, and the reserve from their records as they should be."""
    tables, _ = simulate(20, shape=1.5)
    claims = tables["claims"] = tables["claims"].assign(
        component=None, failure_code=lambda rows: np.resize(list("ABC"), len(rows))
    )
    warehouse = load_fleets(copied(empty_file, tmp_path_factory.mktemp("records")), tables)
    return warehouse, claims, warehouse.analyze("reserve")["reserves"].reserve[0]


def analyzed(warehouse, claims):
    warehouse.load("claims", claims, replace=True)
    reserve = warehouse.analyze("reserve", since="2030-01-01")
    return reserve["reserves"].iloc[0], set(warehouse.analyze("forecast")["claim_patterns"].pattern), reserve.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("since", "new_codes", "pattern"),
    [
        ("2025-05-01", dict.fromkeys("ABC"), "uncoded"),
        ("2025-05-01", {"A": "A2"}, "recoded"),
        ("2024-11-01", {"A": "A2", "B": "B2", "C": "C2"}, "recoded"),
        ("2024-03-01", {"A": "A2"}, "break"),
    ],
)
def test_a_change_of_coding_leaves_the_reserve_as_it_was(fleet, since, new_codes, pattern):
    warehouse, claims, reserve = fleet
    recoded = [new_codes.get(code, code) for code in claims.failure_code]
    row, patterns, _ = analyzed(
        warehouse, claims.assign(failure_code=claims.failure_code.where(claims.report_date < since, recoded))
    )
    assert (row.reserve, row.status, patterns) == (pytest.approx(reserve, rel=0.07), "ok", {pattern})
    assert warehouse.analyze("early-warning")["alerts"].empty


@pytest.mark.slow
def test_claims_that_stop_are_taken_to_be_missing_and_not_to_have_ended(fleet):
    warehouse, claims, reserve = fleet
    row, patterns, warnings = analyzed(warehouse, claims[claims.report_date < "2025-03-01"])
    assert (row.reserve, patterns) == (pytest.approx(reserve, rel=0.15), {"gap"})
    assert row.status.startswith("doubtful: nearly all claims stop in March 2025")
    assert "taken to be missing from the records" in " ".join(warnings)


@pytest.mark.slow
def test_a_fault_that_begins_on_one_day_in_all_lots_goes_on_at_its_rate(fleet):
    warehouse, claims, reserve = fleet
    fault = simulate(20, shape=1.5)[0]["claims"].query("failure_date >= '2025-01-01'")
    fault = fault.assign(claim_id=fault.claim_id + "F", component="firmware", failure_code="F")
    row, patterns, _ = analyzed(warehouse, pd.concat([claims, fault]))
    assert row.reserve == pytest.approx(2 * reserve, rel=0.12)
    assert patterns & {"break", "recoded"}


@pytest.mark.slow
def test_terms_that_are_longer_than_the_claims_bear_out_are_doubted(warehouse):
    tables, _ = simulate(21, months=40)
    tables["warranties"]["months"] = 36
    (status,) = load_fleets(warehouse, tables).analyze("reserve")["reserves"].status
    assert status == "doubtful: no claim is older than 24 months, although the terms give longer cover"


def test_a_predecessor_that_does_not_exist_is_named(warehouse):
    load_frames(warehouse, units={"serial": [1], "model": "M"}, models={"model": ["M"], "predecessor": "L"})
    assert warehouse.check().set_index("check").examples["unknown predecessors"] == "M: L"
