"""What users may rely on in relwarehouse.stats. A name may be added here, but never removed."""

import relwarehouse.stats

NAMES = (
    "DISTRIBUTIONS Estimate Fit Lives SurvivalCurve declare_distribution "
    "fit_distribution fit_many plotting_positions survival_curve"
)


def test_public_names():
    assert sorted(relwarehouse.stats.__all__) == sorted(NAMES.split())
