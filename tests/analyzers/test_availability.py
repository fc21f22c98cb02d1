import math

import pytest

from relwarehouse import RelwarehouseError

# Two units are observed for 100 days. Claims 1 and 2 are one failure, and claim 5's repair ends after the as-of date.
RECORDS = {
    "units": "serial,model,sale_date / A,M,2024-01-01 / B,M,2024-01-01",
    "models": "model,observed_to / M,2024-04-10",
    "claims": "claim_id,serial,failure_date,component / 1,A,2024-01-10,pump / 2,A,2024-01-10,fan / "
    "3,A,2024-02-01,pump / 4,B,2024-03-01,pump / 5,B,2024-04-09,fan",
}
REPAIRS = (
    "claim_id,start_date,end_date / 1,2024-01-11,2024-01-12 / 2,2024-01-12,2024-01-14 / 3,2024-02-01,2024-02-02 / "
    "4,2024-03-03,2024-03-04 / 4,2024-03-06,2024-03-11 / 5,2024-04-09,2024-04-20"
)


@pytest.mark.slow
def test_by_hand(load):
    table = load(**RECORDS, repairs=REPAIRS).analyze("availability")["availability"].set_index("subject")
    # Repairs take 3, 1 and 8 days, and keep the unit down for 4, 1 and 10. Four failures lose 4 x 5 of the 200 days.
    columns = ["failures", "repairs", "mttr", "repair_median", "repair_p90", "mean_down_time", "mtbf", "availability"]
    assert table.loc["all", columns].tolist() == pytest.approx([4, 3, 4, 3, 8, 5, 45, 0.9])
    assert table.inherent_availability["all"] == pytest.approx(45 / 49)
    assert table.mttr_upper["all"] == pytest.approx(4 * math.exp(1.959964 * math.sqrt(13 / 3) / 4))
    assert table.availability_lower["all"] < 0.9 < table.availability_upper["all"]
    assert table.loc["pump", columns].tolist() == pytest.approx([3, 3, 10 / 3, 1, 8, 13 / 3, 60, 180 / 193])
    assert table.status["fan"].startswith("too few repairs")


@pytest.mark.slow
def test_it_says_what_it_needs(load):
    with pytest.raises(RelwarehouseError, match="It needs repairs with an end_date"):
        load(**RECORDS).analyze("availability")
