"""The benchmarks that call the analyzers' private code still run. Their figures are measured there, not here."""

import runpy
import shlex
import sys

import pytest

from helpers import ROOT


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # so few cases may leave a mean with nothing in it
@pytest.mark.parametrize(
    "command",
    [
        "campaign_coverage.py --fleets 1",
        "dealers_and_topics.py --companies 1",
        "driver_levels.py --fleets 1 'batch 5'",
        "early_warning_power.py --fleets 1",
        "forecast_coverage.py --fleets 1",
        "goodness_levels.py 1",
        "mixture_false_alarms.py 1",
        "regression_coverage.py --tests 1",
        "reporting_lag.py 1",
        "system_coverage.py 1",
        "trend_false_alarms.py 1",
    ],
)
def test_a_benchmark_runs_at_its_smallest_size(command, monkeypatch, capsys):
    script, *arguments = shlex.split(command)
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "benchmarks" / script), run_name="__main__")
    assert capsys.readouterr().out
