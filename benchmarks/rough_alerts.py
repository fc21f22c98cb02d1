"""False alerts and false verdicts where lots vary, and how often a bad lot is found all the same.

Usage: python benchmarks/rough_alerts.py [--fleets 100] [--first-seed 5000]

The fleets are those of `rough_fleets.py`. Each has a warehouse of its own for early warning, because the models of one
warehouse share a budget of false alarms.
"""

import argparse
import importlib
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from rough_fleets import SCENARIOS, loaded, pack, simulate

early_warning = importlib.import_module("relwarehouse_plugins.early_warning")
_YEAR_AGO, _BAD_MONTH = pd.Timestamp("2024-06-30"), pd.Timestamp("2024-12-01")


def analyzed(name, seed):
    with tempfile.TemporaryDirectory() as folder:
        analysis = loaded(folder, simulate(SCENARIOS[name], seed)[0]).analyze("early-warning")
        return {table: analysis[table] for table in ("alerts", "attribute_alerts", "new_modes")}


def has_false_alert(seed):
    """Whether any alert was first raised in the last year, even a production month's that has since faded."""
    original = early_warning.find_signals
    early_warning.find_signals = partial(original, with_faded=True)
    try:
        tables = analyzed("lots", seed)
    finally:
        early_warning.find_signals = original
    is_new = pd.to_datetime(tables["alerts"].first_seen) > _YEAR_AGO
    return bool(is_new.any() or len(tables["attribute_alerts"]) or len(tables["new_modes"]))


def finds_bad_lot(seed):
    alerts = analyzed("bad-lot", seed)["alerts"]
    return bool(((alerts.subject == "BOARD") & (pd.to_datetime(alerts.production_month) == _BAD_MONTH)).any())


def share_with_verdict(south_factor, seeds):
    scenario = replace(SCENARIOS["lots"], south_factor=south_factor)
    with tempfile.TemporaryDirectory() as folder:
        warehouse = loaded(folder, pack(simulate(scenario, seed, f"M{seed}")[0] for seed in seeds))
        verdicts = warehouse.analyze("compare", by="plant", subject="BOARD")["comparisons"].verdict
    return verdicts.isin(["better", "worse", "differs with age"]).mean()


def main(fleets, first_seed):
    seeds = range(first_seed, first_seed + fleets)
    with ProcessPoolExecutor() as pool:
        print(
            f"lots: a false alert in the last year in {np.mean(list(pool.map(has_false_alert, seeds))):.0%}", flush=True
        )
        print(f"bad-lot: the lot is flagged in {np.mean(list(pool.map(finds_bad_lot, seeds))):.0%}", flush=True)
        false, true = pool.map(partial(share_with_verdict, seeds=seeds), [1, 1.5])
    print(f"lots: compare finds a difference between alike plants in {false:.0%}, and one of 1.5 times in {true:.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fleets", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=5000)
    main(**vars(parser.parse_args()))
