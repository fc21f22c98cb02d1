"""How the forecast, the reserve and the back-test fare on rough fleets, whose futures are known.

Usage: python benchmarks/rough_fleets.py [--fleets 100] [--first-seed 5000] [--backtest] [SCENARIO ...]

The fleets come from `../shared/cases/rough-fleets`. They are loaded as unrelated models of one warehouse, and analyzed
with the default options.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from relwarehouse import Warehouse

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "shared/cases/rough-fleets"))
from rough_fleet import SCENARIOS, pack, simulate


def loaded(folder, tables):
    warehouse = Warehouse(Path(folder, "fleets.duckdb"), threads=1)
    for kind, frame in tables.items():
        warehouse.load(kind, frame)
    return warehouse


def measure(name, seeds, backtest):
    simulated = {f"M{seed}": simulate(SCENARIOS[name], seed, f"M{seed}") for seed in seeds}
    truth = pd.DataFrame([truth for _, truth in simulated.values()], list(simulated))
    with tempfile.TemporaryDirectory() as folder:
        warehouse = loaded(folder, pack(tables for tables, _ in simulated.values()))

        def analyzed(analyzer, table, **options):
            return warehouse.analyze(analyzer, scope="unit", **options)[table].set_index("model").loc[truth.index]

        forecasts = analyzed("forecast", "forecast_totals")
        reserves = analyzed("reserve", "reserves", since="2030-01-01")  # which spares the roll-forward's second fit
        verdicts = analyzed("backtest", "backtest_verdicts").verdict if backtest else None

    def held(table, figure):
        return truth[figure].between(table[f"{figure}_lower"], table[f"{figure}_upper"]).mean()

    errors = reserves.reserve / truth.reserve - 1
    half_width = ((reserves.reserve_upper - reserves.reserve_lower) / 2 / reserves.reserve).median()
    return (
        f"| `{name}` | {held(forecasts, 'claims'):.0%} | {held(forecasts, 'cost'):.0%} | {held(reserves, 'reserve'):.0%} "
        f"| {errors.median():+.1%} | {errors.abs().median():.1%} | {half_width:.0%} |"
        + (f" {(verdicts == 'failed').mean():.0%} |" if backtest else "")
    )


def main(scenarios, fleets, first_seed, backtest):
    columns = "Scenario | Claims held | Cost held | Reserve held | Median error | Median absolute error | Half-width"
    print(f"| {columns} |" + (" Back-test failed |" if backtest else ""))
    one = partial(measure, seeds=range(first_seed, first_seed + fleets), backtest=backtest)
    with ProcessPoolExecutor() as pool:
        for line in pool.map(one, scenarios or [name for name in SCENARIOS if name != "bad-lot"]):
            print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=f"{', '.join(SCENARIOS)}.")
    parser.add_argument("--fleets", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--backtest", action="store_true", help="Add the share of fleets whose back-test fails.")
    main(**vars(parser.parse_args()))
