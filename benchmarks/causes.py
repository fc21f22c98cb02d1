"""Counts what drivers, dealers and claim-text flag in simulated companies, with and without planted causes.

Usage: python benchmarks/causes.py [--stories 10] [--nulls 100] [--null-units 15000] [--keep FOLDER]
       python benchmarks/causes.py --scale [--units 1000000]

--keep names a folder for the loaded warehouses, which a later run uses again.
--scale compares the CPU time of `drivers` on a large fleet with that of loading it.
"""

import argparse
import multiprocessing
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from company import NOTHING_PLANTED
from measuring import command

from relwarehouse import Warehouse
from relwarehouse.simulation.company import Story, simulate_company, write_exports
from relwarehouse.simulation.company.catalogue import HOT_MARKETS, MARKETS
from relwarehouse.simulation.company.dates import MONTH_ENDS

ANALYZERS = ("drivers", "dealers", "claim-text")


def planted_story(number):
    """Story 0 is the default one. The others draw their size, and the place, date and strength of all that is planted."""
    if number == 0:
        return Story()
    random = np.random.default_rng(number)

    def day(first, last):
        return str(np.datetime64(first) + random.integers((np.datetime64(last) - np.datetime64(first)).astype(int)))

    batch_from = day("2021-01-01", "2024-01-01")
    return Story(
        seed=number,
        units=int(random.integers(45, 71)) * 1000,
        pump_months=int(random.choice([36, 48, 60, 72])),
        bad_batch=f"VB-{batch_from[2:4]}{batch_from[5:7]}-{random.choice(list('KMQX'))}",
        bad_batch_from=batch_from,
        bad_batch_factor=round(random.uniform(6, 25)),
        heater_fix_from=day("2021-06-01", "2023-07-01"),
        heater_fix_factor=round(random.uniform(0.25, 0.6), 2),
        hot_factor=round(random.uniform(1.7, 3), 1),
        supplier_factor=round(random.uniform(1.5, 2.2), 1),
        bad_dealer=f"D-{random.choice(MARKETS)}{random.integers(1, 11):02d}",
        phantom_share=round(random.uniform(0.15, 0.3), 2),
        labour_factor=round(random.uniform(1.4, 2), 1),
        new_mode_from=day("2023-08-01", "2024-03-01"),
        new_mode_family=str(random.choice(["UC", "HD", "GW"])),
    )


def loaded(path, story):
    """The warehouse of October's exports, which is loaded unless it exists already."""
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            folder, unfinished = Path(scratch), Path(scratch, path.name)
            write_exports(simulate_company(story), folder, MONTH_ENDS["2024-10"])
            warehouse = Warehouse(unfinished)
            for section in tomllib.loads((folder / "relwarehouse.toml").read_text(encoding="utf-8"))["load"]:
                for source in sorted(folder.glob(section["source"])):
                    warehouse.load(section["kind"], source)
            unfinished.rename(path)
    return Warehouse(path)


def flags_in(warehouse):
    """The flagged rows of each analyzer."""
    drivers, dealers, text = (warehouse.analyze(name, store=False) for name in ANALYZERS)
    marks = ((drivers["drivers"], "flagged"), (dealers["dealer_scores"], "flagged"), (text["topics"], "growing"))
    return [table[table[column].eq(True).fillna(False)] for table, column in marks]


def named_in(story, drivers, dealers, topics):
    """For each thing that was planted, and for the innocent plant: whether it was flagged."""
    flags = set(zip(drivers["subject"], drivers["attribute"], drivers["level"], strict=True))
    markets = {level for subject, attribute, level in flags if (subject, attribute) == ("control board", "market")}
    planted = {
        ("inlet valve", "inlet_valve_batch", story.bad_batch): "the batch",
        ("control board", "control_board_supplier", "Sinotec"): "the supplier",
        ("heater", "revision_level", "B"): "the heater's revision",
    }
    expected = {*planted, *(("control board", "market", market) for market in HOT_MARKETS)}
    others = [
        flag
        for flag in zip(
            *(drivers[drivers["verdict"] == "stands"][key] for key in ("subject", "attribute", "level")), strict=True
        )
        if flag not in expected
        and flag[2] != story.bad_dealer
        and flag[0] != "rinse arm"
        and flag[:2] != ("heater", "production_date")
    ]
    return {
        **{name: flag in flags for flag, name in planted.items()},
        "the hot markets, and no other": markets == set(HOT_MARKETS),
        "the rinse arms' build dates": any(flag[:2] == ("rinse arm", "production_date") for flag in flags),
        "the dealer": story.bad_dealer in set(dealers["dealer"]),
        "the rinse arms' topic": "rinse arm" in set(topics["component"]),
        "the plant": any(attribute == "plant" for _, attribute, _ in flags),
        "another driver": bool(others),
        "another dealer": bool(set(dealers["dealer"]) - {story.bad_dealer}),
    }


def run_stories(folder, count):
    totals = Counter()
    for number in range(count):
        story = planted_story(number)
        named = named_in(story, *flags_in(loaded(folder / f"story-{number}.duckdb", story)))
        totals.update({name: int(is_named) for name, is_named in named.items()})
        print(f"story {number}: {', '.join(name for name in named if named[name])}", flush=True)
    for name, times in totals.items():
        print(f"{name}: named in {times} of {count}")


def run_nulls(folder, count, units):
    totals = Counter(dict.fromkeys([*ANALYZERS, "any"], 0))
    for number in range(count):
        story = Story(seed=1000 + number, units=units, **NOTHING_PLANTED)
        flags = flags_in(loaded(folder / f"null-{number}.duckdb", story))
        raised = [name for name, rows in zip(ANALYZERS, flags, strict=True) if len(rows)]
        totals.update([*raised, "any"] if raised else [])
        print(f"nothing planted {number}: {', '.join(raised) or 'no flag'}", flush=True)
    for name, times in totals.items() if count else ():
        print(f"{name}: a flag in {times} of {count} companies with nothing planted")


def write_large_fleet(folder, units, components=50, models=10):
    """Simulated units with 20 attributes of every kind. Lots vary by 20%, and five components have a planted cause."""
    random, first = np.random.default_rng(0), np.datetime64("2021-01-01")
    built = np.sort(random.integers(0, 1_400, units))
    sold, month = built + random.integers(5, 90, units), built // 30
    columns = {
        "serial": [f"S{number:08d}" for number in range(units)],
        "model": random.choice([f"M{number}" for number in range(models)], units),
        "production_date": first + built,
        "sale_date": first + sold,
    }
    for name, levels in {"plant": 3, "line": 8, "shift": 3, "market": 30, "colour": 6, "voltage": 2}.items():
        columns[name] = random.choice([f"{name}-{level}" for level in range(levels)], units)
    for name, levels in {"dealer": 2_000, "operator": 200, "customer": units // 5}.items():
        columns[name] = pd.Series(random.integers(0, levels, units)).map(f"{name[0].upper()}{{}}".format)
    for part in range(3):
        columns[f"c{part}_supplier"] = random.choice(["Alfa", "Beta", "Gamma"], units)
        columns[f"c{part}_batch"] = pd.Series(built // 7 * 5 + random.integers(0, 5, units)).map("B{}".format)
    columns["firmware"] = pd.Series(built // 200).map("v{}".format)
    columns["torque"] = random.normal(50, 5, units).round(2)
    columns["tested_on"] = first + built + random.integers(0, 4, units)
    columns["motor_serial"] = [f"X{number:09d}" for number in random.permutation(units)]
    columns["option"] = np.where(random.random(units) < 0.3, "yes", "")
    frame = pd.DataFrame(columns)
    planted = [
        np.where(frame["c0_batch"] == "B400", 10, 1),
        np.where(frame["c1_supplier"] == "Beta", 1.6, 1) * np.where(frame["market"] == "market-7", 2, 1),
        np.where(frame["torque"] > 58, 2.5, 1),
        np.where(built > 900, 2, 1),
        np.where(frame["dealer"] == "D17", 12, 1),
    ]
    claims = []
    for component in range(components):
        rate = 0.004 * random.lognormal(0, 0.2, 47)[month] * (planted[component] if component < len(planted) else 1)
        age = np.ceil(730 * (random.exponential(size=units) / rate) ** (1 / random.uniform(0.8, 2)))
        (failed,) = np.nonzero((age <= 730) & (sold + age <= 1_460))
        days = first + sold[failed] + age[failed].astype(int)
        serials = frame["serial"].iloc[failed]
        claims.append(
            pd.DataFrame({"serial": serials, "failure_date": days, "component": f"c{component}", "cost": 100})
        )
    frame.to_csv(folder / "units.csv", index=False)
    pd.concat(claims).assign(claim_id=lambda rows: range(len(rows))).to_csv(folder / "claims.csv", index=False)
    (folder / "warranties.csv").write_text("months\n24\n", encoding="utf-8")


def run_scale(folder, units):
    # Another process writes it, because this process's peak memory would count in that of the commands.
    writer = multiprocessing.Process(target=write_large_fleet, args=(folder, units))
    writer.start()
    writer.join()
    db = folder / "large.duckdb"
    db.unlink(missing_ok=True)
    loading = sum(
        command("load", kind, folder / f"{kind}.csv", "--db", db).cpu for kind in ("units", "claims", "warranties")
    )
    search = command("analyze", "drivers", "--db", db)
    print(
        f"loading {loading:.1f} s of CPU; drivers {search.cpu:.1f} s, which is {search.cpu / loading:.1f} times as much, "
        f"in {search.megabytes:,.0f} MB"
    )
    print(Warehouse(db).sql("select subject, driver, verdict, ratio from latest.drivers where flagged").to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stories", type=int, default=10)
    parser.add_argument("--nulls", type=int, default=100)
    parser.add_argument("--null-units", type=int, default=15_000)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    parser.add_argument("--scale", action="store_true")
    parser.add_argument("--units", type=int, default=1_000_000)
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        kept = settings.keep or Path(temporary)
        kept.mkdir(parents=True, exist_ok=True)
        if settings.scale:
            run_scale(kept, settings.units)
        else:
            run_stories(kept, settings.stories)
            run_nulls(kept, settings.nulls, settings.null_units)
