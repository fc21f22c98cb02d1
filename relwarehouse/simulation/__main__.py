"""Run `python -m relwarehouse.simulation FOLDER --units 24000 --seed 1` to write a simulated fleet."""

import argparse
from pathlib import Path

from relwarehouse.simulation.fleet import write_fleet

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write a simulated fleet as CSV files.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--units", type=int, default=24_000)
    parser.add_argument("--seed", type=int, default=1)
    write_fleet(**vars(parser.parse_args()))
