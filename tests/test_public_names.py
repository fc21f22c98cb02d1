"""What users may rely on. A name may be added here, but never removed."""

import inspect

import relwarehouse
import relwarehouse.plugin
import relwarehouse.stats
import relwarehouse.testing

NAMES = {
    relwarehouse: "RelwarehouseError Warehouse",
    relwarehouse.plugin: "API_VERSION Analyzer Axis Claims Cohorts Context Figure Finding Group LifeData NoEstimate "
    "Diagram InputField InputKind Matrix Option Query Records "
    "RelwarehouseError Result Series analyzer listed counted hookimpl number percent",
    relwarehouse.stats: "DISTRIBUTIONS Estimate Fit Lives SurvivalCurve declare_distribution "
    "fit_distribution fit_many plotting_positions survival_curve",
    relwarehouse.testing: "check_analyzer small_warehouse",
}
METHODS = "analyze check count explain init load loads prune_runs report run runs schema sql undo"


def test_public_names():
    for module, names in NAMES.items():
        assert sorted(module.__all__) == sorted(names.split())
        assert all(hasattr(module, name) for name in module.__all__)
    methods = inspect.getmembers(relwarehouse.Warehouse, inspect.isfunction)
    assert [name for name, _ in methods if not name.startswith("_")] == sorted(METHODS.split())
