"""Seconds that pareto, fmea, system, nhpp and availability each add to `run` on a simulated fleet.

Usage: system_speed.py FOLDER [UNITS]. The fleet has 10 models and 50 codes; FOLDER is written to.
"""

import resource
import sys
import time
from pathlib import Path

from relwarehouse import Warehouse
from relwarehouse.plugin.host import Host
from relwarehouse.simulation import Mode, Model, write_fleet

folder, units = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1_000_000
modes = tuple(
    Mode(f"C{n:02}", f"part {n // 3}", "", (shape := 0.7 + n % 5 * 0.5, 730 * 400 ** (1 / shape)), 100)
    for n in range(50)
)
if not (folder / "units.csv").exists():
    write_fleet(folder, units, models=[Model(f"M{number}", 0.1, modes) for number in range(10)])
    rows = [f"mode {n},{1 + n % 10},5,C{2 * n:02};C{2 * n + 1:02}\n" for n in range(25)]
    (folder / "fmea.csv").write_text("mode,severity,detection,failure_codes\n" + "".join(rows))
(database := folder / "speed.duckdb").unlink(missing_ok=True)
run = Host.run


def timed(host, spec, *arguments):
    """Includes the SQL that the analyzer is the first to need, and any analyzer that it is the first to need."""
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        return run(host, spec, *arguments)
    finally:
        print(
            f"{spec.name:15} {time.perf_counter() - wall:6.2f} s, {time.process_time() - cpu:6.2f} s of CPU", flush=True
        )


Host.run = timed
Warehouse(database).run(folder, report=folder / "report.html")
print(f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
