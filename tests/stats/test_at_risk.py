"""The counter of units at risk and the survival curve built on it, against cases by hand and plain loops."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relwarehouse.stats import Lives, at_risk, normal_multiplier, survival_curve

# Few distinct ages, so that entries, ends and wanted ages often tie.
AGES = st.integers(0, 8).map(float)
ROWS = st.lists(st.tuples(AGES | st.just(-math.inf), AGES | st.just(math.inf), st.floats(0, 1e6)), max_size=12)


def counted_in_a_loop(rows, ages):
    return [math.fsum(units for entry, end, units in rows if entry < age <= end) for age in ages]


def test_a_unit_is_at_risk_at_its_end_but_not_at_its_entry():
    # Out of order: 10 units over (4, 9], 1 over (0, 3], 2 over (0, 5] and 100 over (5, 6].
    counts = at_risk([4, 0, 0, 5], [9, 3, 5, 6], [10, 1, 2, 100], [0, 1, 3, 4, 5, 6, 9, 9.5])
    assert counts.tolist() == [0, 3, 3, 2, 12, 110, 10, 0]


def test_an_entry_of_minus_infinity_counts_units_at_age_zero():
    assert at_risk(-math.inf, [0, 2, math.inf], 1, [0, 1, 1e9]).tolist() == [3, 2, 1]


def test_a_row_that_ends_by_its_entry_is_never_at_risk():
    assert at_risk([5, 3, 0], [2, 3, 9], [7, 7, 1], [2, 3, 4, 5]).tolist() == [1, 1, 1, 1]


def test_the_result_has_the_shape_of_the_ages():
    assert at_risk(0, [2, 4], 3, [[5, 1], [3, 2]]).tolist() == [[0, 6], [3, 6]]
    assert at_risk([0, 3], [2, 4], 3, 2).tolist() == 3
    assert at_risk(0, [2, 4], 3, []).tolist() == []
    assert at_risk([], [], [], [1, 2]).tolist() == [0, 0]
    assert at_risk(0, [], 1, [0, 2]).tolist() == [0, 0]


def test_fractional_units_leave_no_rounding_error_where_no_unit_is_at_risk():
    # In floating point, 0.1 + 0.2 + 0.3 is not 0.3 + 0.2 + 0.1.
    for units in ([0.1, 0.2, 0.3], [0.3, 0.2, 0.1]):
        assert at_risk([1, 2, 3], [6, 5, 4], units, [0.5, 7]).tolist() == [0, 0]
        assert at_risk([1, 2, 3, 0], [6, 5, 4, 1], [*units, 1e-30], 0.5) >= 0


def test_a_small_count_at_an_old_age_is_not_lost_beside_a_large_fleet():
    assert at_risk(0, [1, 2], [1e18, 0.25], [2]).tolist() == [0.25]


def test_negative_weights_are_summed_like_any_other():
    assert at_risk([0, 1], [4, 3], [2, -5], [1, 2, 4]).tolist() == [2, -3, 2]


@given(ROWS, st.lists(AGES, max_size=6))
def test_counts_equal_a_plain_loop(rows, ages):
    counts = at_risk(*np.array(rows).reshape(-1, 3).T, ages)
    assert counts.tolist() == pytest.approx(counted_in_a_loop(rows, ages), abs=1e-7)
    assert (counts >= 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [1, 2, 3], 1, [1]), r"lists of one length; their shapes are \(2,\), \(3,\), \(1,\)"),
        ((0, [[1, 2], [3, 4]], 1, [1]), "lists of one length"),
        (([0, math.nan], [1, 2], 1, [1]), "row 2: entry must be a number"),
        ((0, [None, 2], 1, [1]), "row 1: end must be a number"),
        ((0, [1, 2], [1, math.inf], [1]), "row 2: units must be a finite number"),
        ((0, [1, 2], 1, [1, math.nan]), "ages has a missing value"),
    ],
)
def test_invalid_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        at_risk(*arguments)


def test_kaplan_meier_with_late_entry_by_hand():
    # Censored at 0 and at 5; failed at 2 and at 5; entered at 2 and failed at 7; entered at 5 and failed at once.
    curve = survival_curve(Lives([0, 5, 2, 5, 7, 5], [None, None, 2, 5, 7, 5], entry_age=[0, 0, 0, 0, 2, 5]))
    assert curve.age.tolist() == [0, 2, 5, 7]
    assert curve.at_risk.tolist() == [4, 3, 4, 1]
    assert curve.reliability == pytest.approx([1, 2 / 3, 1 / 3, 0])


@pytest.mark.parametrize("seed", range(5))
def test_a_survival_curves_units_at_risk_equal_a_plain_loop(seed):
    random = np.random.default_rng(seed)
    end, units = random.integers(1, 12, 60), random.uniform(0.1, 3, 60)
    entry = random.integers(0, end) * (random.random(60) < 0.5)
    curve = survival_curve(Lives(end, np.where(random.random(60) < 0.4, end, np.inf), units, entry))
    assert curve.at_risk == pytest.approx(counted_in_a_loop(list(zip(entry, end, units, strict=True)), curve.age))


def test_the_normal_multiplier_is_two_sided():
    assert [normal_multiplier(0.9), normal_multiplier(0.95)] == pytest.approx([1.644854, 1.959964], abs=1e-6)
    with pytest.raises(ValueError, match="between 0 and 1"):
        normal_multiplier(95)
