"""Times relwarehouse and other programs on the same inputs, checks that their answers agree, and prints the ratios.

The "floor" is a minimal script on DuckDB and NumPy (sides/floor.py). The "peers" are other life-data libraries.

Usage: python benchmarks/speed.py [PART ...] [--units 10000000] [--repeats 3] [--peers PYTHON] [--rscript RSCRIPT]
The peers' Python needs pandas, surpyval, lifelines and reliability. The Python peers are left out without
--peers, and R is left out if there is no Rscript.
The parts `spark` and `huge` are slow, and run only when named.
"""

import argparse
import importlib
import shutil
import tempfile

# The parts in fit_speed come last and are imported late, because this process's peak memory counts in that of every
# process that it starts.
PARTS = {
    **dict.fromkeys(("csv_to_fits", "run", "month", "startup", "scaling", "report", "spark", "huge"), "fleet_speed"),
    **dict.fromkeys(("next_runs", "answers"), "answer_speed"),
    **dict.fromkeys(("groups", "mixture"), "fit_speed"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "parts", nargs="*", default=[name for name in PARTS if name not in ("spark", "huge")], help=", ".join(PARTS)
    )
    parser.add_argument("--units", type=int, default=10_000_000)
    parser.add_argument("--spark-units", type=int, nargs="+", default=[20_000, 2_000_000, 10_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peers", help="a Python interpreter in which the peers are installed")
    parser.add_argument("--rscript", default=shutil.which("Rscript"))
    parser.add_argument("--scratch", help="a folder in which to keep the inputs between runs")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        given.scratch = given.scratch or temporary
        for name in given.parts:
            part = getattr(importlib.import_module(PARTS[name]), name)
            print(part.__doc__, flush=True)
            part(given)
