"""What users may rely on in relwarehouse.stats. A name may be added here, but never removed."""

import relwarehouse.stats

NAMES = "DISTRIBUTIONS Estimate Fit Lives SurvivalCurve fit_distribution fit_many survival_curve"


def test_public_names():
    assert sorted(relwarehouse.stats.__all__) == sorted(NAMES.split())
