"""Runs October's and then November's exports of simulated companies, and compares the totals with the truth.

Usage: python benchmarks/company.py [STORY ...]
       python benchmarks/company.py --scale [--units 60000]

--scale times the default story at one size and at ten times that size.
"""

import argparse
import json
import multiprocessing
import sys
import tempfile
from pathlib import Path

from measuring import command

NOTHING_PLANTED = {
    "bad_batch_factor": 1,
    "heater_fix_factor": 1,
    "hot_factor": 1,
    "supplier_factor": 1,
    "phantom_share": 0,
    "labour_factor": 1,
    "new_mode_from": "2030-01-01",
}
# What each story changes in the default one.
STORIES = {
    "default": {},
    "nothing-planted": {"seed": 1, **NOTHING_PLANTED},
    "short-pump-cover": {"seed": 2, "units": 40_000, "pump_months": 36, "heater_fix_from": "2022-02-01"},
    "long-pump-cover": {"seed": 3, "units": 90_000, "pump_months": 72, "hot_factor": 3, "supplier_factor": 2.5},
    "small": {"seed": 4, "units": 15_000, "pump_months": 48, "bad_dealer": "D-ES03", "phantom_share": 0.4},
    "recent-trouble": {
        "seed": 5,
        "units": 50_000,
        "bad_batch": "VB-2402-K",
        "bad_batch_from": "2024-02-10",
        "bad_batch_factor": 30,
        "heater_fix_factor": 1.6,
        "new_mode_from": "2023-08-01",
        "new_mode_family": "HD",
    },
    "late-fix": {"seed": 6, "heater_fix_from": "2023-09-01", "heater_fix_factor": 0.25},
    "mild": {"seed": 7, "bad_batch_factor": 6, "heater_fix_factor": 0.7, "new_mode_family": "GW"},
    "old-trouble": {"seed": 8, "bad_batch": "VB-2203-K", "bad_batch_from": "2022-03-10", "new_mode_from": "2022-10-01"},
    "another-seed": {"seed": 9},
}
MONTHS = ("2024-10", "2024-11")
# The columns of summary.company that must be exact, each with its name in truth.json.
EXACT_FIGURES = {"units": "units_built", "claims": "claims", "paid": "paid", "pending": "pending"}


def _write_company(folder, changes):
    from relwarehouse.simulation.company import Story, write_company

    write_company(folder, Story(**changes))


def run_months(changes):
    """For each month: its name, the cost of its `run`, the row of summary.company, and the truth."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, db = Path(scratch), Path(scratch, "company.duckdb")
        # Another process writes it, because this process's peak memory would count in that of the runs.
        writer = multiprocessing.Process(target=_write_company, args=(folder, changes))
        writer.start()
        writer.join()
        truths = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
        for month in MONTHS:
            cost = command("run", folder / month, "--db", db, "--report", folder / "report.html")
            (totals,) = json.loads(command("sql", "from summary.company", "--format", "json", "--db", db).output)
            yield month, cost, totals, truths[month]


def compare(label, totals, truth):
    """Prints one month's totals against the truth, and returns whether those that follow from the files are exact."""
    wrong = [
        f"{name} {totals[name]} for {truth[true_name]}"
        for name, true_name in EXACT_FIGURES.items()
        if totals[name] != truth[true_name]
    ]
    reserve, lower, upper = (totals[name] for name in ("reserve", "reserve_lower", "reserve_upper"))
    print(
        f"{label:17} {totals['as_of']}  {', '.join(wrong) or 'exact'}  "
        f"reserve {reserve:,.0f} ({lower:,.0f} to {upper:,.0f}), truth {truth['reserve']:,}: "
        f"{reserve / truth['reserve'] - 1:+.1%}, {'within' if lower <= truth['reserve'] <= upper else 'outside'} the interval; "
        f"next 12 months' cost {totals['forecast_cost'] / truth['next_12_months_cost'] - 1:+.1%}",
        flush=True,
    )
    return not wrong


def stories(names):
    return [compare(name, totals, truth) for name in names for _, _, totals, truth in run_months(STORIES[name])]


def scale(units):
    costs, are_exact = {}, []
    for size in (units, 10 * units):
        for month, cost, totals, truth in run_months({"units": size}):
            are_exact.append(compare(f"{size:,} units", totals, truth))
            print(f"  {cost.wall:.1f} s, {cost.cpu:.1f} s of CPU, {cost.megabytes:,.0f} MB at most", flush=True)
            costs[size, month] = cost
    for month in MONTHS:
        ratio = costs[10 * units, month].wall / costs[units, month].wall
        print(f"{month}: ten times the units take {ratio:.1f} times as long")
    return are_exact


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("stories", nargs="*", metavar="STORY", help=f"{', '.join(STORIES)}. Default: all.")
    parser.add_argument("--scale", action="store_true")
    parser.add_argument("--units", type=int, default=60_000)
    settings = parser.parse_args()
    if unknown := set(settings.stories) - set(STORIES):
        parser.error(f"there is no story called {min(unknown)}")
    if not all(scale(settings.units) if settings.scale else stories(settings.stories or STORIES)):
        sys.exit("Some totals are not exact.")
