"""Times CSV files to 100 Weibull fits, whole process, beside the floor, and checks that the answers agree.

Usage: python benchmarks/csv_to_fits.py [--units 2000000] [--repeats 5]. It needs Linux or macOS.
"""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent


def write_fleet(folder, units):
    """Ten models of ten codes each, with about one claim for ten units."""
    from relwarehouse import simulation

    modes = tuple(
        simulation.Mode(f"C{place}", f"part {place // 2}", "Simulated", (shape, 520 * 80 ** (1 / shape)), 100)
        for place, shape in enumerate([0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.4, 3])
    )
    simulation.write_fleet(folder, units, seed=1, models=[simulation.Model(f"M{n}", 0.1, modes) for n in range(10)])


def measure(script, *arguments):
    """Wall seconds, CPU seconds and peak megabytes of a fresh process, and what it printed."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, HERE / script, *arguments], stdout=subprocess.PIPE)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{script} failed"
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return (time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes), output


def largest_difference(floor_fits, database):
    from relwarehouse import Warehouse

    ours = Warehouse(database).sql(
        "select model || ' ' || subject, estimate from latest.life_fit_parameters where parameter = 'shape'"
    )
    assert len(ours) == len(floor_fits) == 100
    return max(abs(shape / floor_fits[subject][0] - 1) for subject, shape in ours.values)


def main(units, repeats):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own, as a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_fleet, args=(folder, units))
        writer.start()
        writer.join()
        figures, outputs = {"floor": [], "product": []}, {}
        for _ in range(repeats):
            for side, runs in figures.items():
                (folder / f"{side}.duckdb").unlink(missing_ok=True)
                figure, outputs[side] = measure(f"{side}.py", folder, folder / f"{side}.duckdb")
                runs.append(figure)
        claims = (folder / "claims.csv").read_bytes().count(b"\n") - 1
        difference = largest_difference(json.loads(outputs["floor"]), folder / "product.duckdb")
    print(
        f"{units:,} units, {claims:,} claims; the shapes agree within {difference:.2%} (the floor moves day 0 to 0.5)"
    )
    for place, name in enumerate(("wall seconds", "CPU seconds", "peak MB")):
        floor, product = ([run[place] for run in runs] for runs in figures.values())
        ratios = [ours / theirs for ours, theirs in zip(product, floor, strict=True)]
        print(
            f"{name:13} floor {statistics.median(floor):7.2f}  relwarehouse {statistics.median(product):7.2f}  "
            f"ratio {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        )
    assert difference < 0.02, "the two sides disagree"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=2_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    main(**vars(parser.parse_args()))
