"""The formulas for a family's derivatives, against SciPy."""

import numpy as np
import pytest
from scipy.stats import norm

from relwarehouse.stats.families import MillsNormal


@pytest.mark.parametrize("z", [[-30, -8, -1, -1e-9, 0], [1e-9, 1, 8, 30], [50, -50, 0.5, -0.5]])
def test_the_lognormals_survival_terms_hold_in_both_tails(z):
    z = np.array(z, dtype=float)
    hazard = np.exp(norm.logpdf(z) - norm.logsf(z))
    log_survival, first, second = MillsNormal().survival_terms(z)
    assert log_survival == pytest.approx(norm.logsf(z), rel=1e-12, abs=0)
    assert first == pytest.approx(-hazard, rel=1e-11, abs=0)
    assert second == pytest.approx(-hazard * (hazard - z), rel=1e-8, abs=0)
