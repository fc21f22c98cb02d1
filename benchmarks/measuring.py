"""Simulated inputs for the speed benchmarks, and the timing of whole processes, which needs Linux or macOS."""

import multiprocessing
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

SIDES = Path(__file__).parent / "sides"
PEERS = ("surpyval", "lifelines", "reliability")
SHAPES = [0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.4, 3]


class Cost(NamedTuple):
    """A finished process: its elapsed and CPU seconds, its peak memory, and its standard output."""

    wall: float
    cpu: float
    megabytes: float
    output: bytes


def measure(*command):
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"this failed: {command}"
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes, output)


def command(*arguments):
    """Measures one relwarehouse command."""
    return measure(sys.executable, "-m", "relwarehouse", *map(str, arguments))


def run_sql(statement):
    """Runs in another process, because this process's peak memory would count in that of the processes measured later."""
    measure(sys.executable, "-c", "import duckdb, sys; duckdb.sql(sys.argv[1])", statement)


def _write_fleet(folder, units, codes, claims_per_unit, models):
    from relwarehouse import simulation

    shapes = [SHAPES[number % len(SHAPES)] for number in range(codes)]
    modes = tuple(
        simulation.Mode(
            f"C{number}",
            f"part {number // 5}",
            "Simulated",
            (shape, 520 * (0.8 * codes / claims_per_unit) ** (1 / shape)),
            100,
        )
        for number, shape in enumerate(shapes)
    )
    simulation.write_fleet(
        folder, units, seed=1, models=[simulation.Model(f"M{n}", 1 / models, modes) for n in range(models)]
    )
    (folder / "repairs.csv").unlink()


def fleet(scratch, units, codes=10, claims_per_unit=0.1, models=10):
    """The folder of a simulated fleet, which is written if it does not exist yet.

    Another process writes it, because this process's peak memory would count in that of every process measured later.
    """
    folder = Path(scratch, f"fleet-{units}-{codes}-{claims_per_unit}-{models}")
    if not (folder / "models.csv").exists():
        writer = multiprocessing.Process(target=_write_fleet, args=(folder, units, codes, claims_per_unit, models))
        writer.start()
        writer.join()
    return folder


def last_month_again(folder, path):
    """Write the fleet's last month of claims to `path`, under new claim numbers."""
    with (folder / "claims.csv").open() as claims:
        path.write_text(
            next(claims) + "".join(f"0{line}" for line in claims if line.split(",")[4].startswith("2025-06"))
        )


def new_database(scratch, name):
    path = Path(scratch, f"{name}.duckdb")
    path.unlink(missing_ok=True)
    return path


def in_turns(repeats, **sides):
    """Each side's results, by name. The sides take turns, so that a drift in the machine's speed affects all equally."""
    rounds = [[side() for side in sides.values()] for _ in range(repeats)]
    return dict(zip(sides, zip(*rounds, strict=True), strict=True))


def median_and_range(values):
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def ratio(numerators, denominators):
    """The median of paired ratios, and their range."""
    return median_and_range([top / bottom for top, bottom in zip(numerators, denominators, strict=True)])


def print_comparison(name, ours, other_name, others, measures=("wall", "cpu", "megabytes")):
    for quantity in measures:
        numerators, denominators = ([getattr(cost, quantity) for cost in costs] for costs in (ours, others))
        print(
            f"  {quantity:9} {name} {statistics.median(numerators):.4g}, {other_name} {statistics.median(denominators):.4g}: "
            f"ratio {ratio(numerators, denominators)}",
            flush=True,
        )


def check_agreement(name, ours, theirs, tolerance):
    """Prints the relative differences between two sets of answers, and fails if their median exceeds the tolerance."""
    import numpy as np

    gaps = np.abs(np.ravel(theirs) / np.ravel(ours) - 1)
    print(f"  {name} differs by {np.median(gaps):.1e} (median), {gaps.max():.1e} at most", flush=True)
    assert np.median(gaps) < tolerance, "the answers disagree"
