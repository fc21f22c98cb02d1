import numpy as np
import pytest

from helpers import rows


@pytest.fixture
def sold(load):
    return load(
        sales="model,sale_date,quantity / M,2024-01-01,200 / M,2024-03-01,500",
        claims="model,sale_date,failure_date,cost,failure_code / M,2024-01-01,2024-01-11,10,A / M,2024-01-01,2024-01-21,30,B"
        " / M,2024-01-01,2024-03-10,50,A",
        models="model,observed_to / M,2024-03-16",
    )


@pytest.mark.slow
def test_cells_by_hand(sold):
    sold.analyze("cohorts")
    found = rows(
        sold,
        "select month(cohort), month_in_service, claims, mature, claims_per_1000, cost_per_1000, "
        "cumulative_claims_per_1000 from latest.cohort_cells order by all",
    )
    assert found == [
        (1, 1, 2, True, 10, 200, 10),
        (1, 2, 0, True, 0, 0, 10),
        # 14 of the month's 30 days have passed.
        (1, 3, 1, False, pytest.approx(5 * 30 / 14), pytest.approx(250 * 30 / 14), None),
        (3, 1, 0, False, None, None, None),
    ]
    returns = "select month(cohort), units, month(month), claims, mature from latest.cohort_returns order by all"
    assert rows(sold, returns) == [
        (1, 200, 1, 2, True),
        (1, 200, 2, 0, True),
        (1, 200, 3, 1, False),
        (3, 500, 3, None, False),
    ]


@pytest.mark.slow
def test_options(sold):
    cells = sold.analyze("cohorts", only="B")["cohort_cells"]
    assert (cells.claims.sum(), np.nanmax(cells.cost_per_1000)) == (1, 150)
    assert "no claim has that code" in sold.analyze("cohorts", only="Z").warnings[-1]
    assert "no unit has a production date" in sold.analyze("cohorts", basis="production").warnings[-1]
