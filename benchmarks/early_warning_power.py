"""How soon a bad lot is flagged, and how often a sound fleet raises an alert, on simulated fleets.

Usage: python benchmarks/early_warning_power.py [--fleets 1000]
"""

import argparse

from warranty_fleets import FIRST_MONTH, month_end, simulate

from relwarehouse_plugins.early_warning.monitor import find_signals, monitoring_starts


def signals(simulated, month, **options):
    fleet = simulated.known(month)
    return find_signals(fleet, 0.05, monitoring_starts([fleet]), **options)


def is_found(seed):
    found = signals(simulate("constant", seed, bad_month=21), 24)
    return any(
        (signal.subject.name, signal.production_month) == ("0", FIRST_MONTH.astype(int) + 20) for signal in found
    )


def has_false_alarm(family, seed):
    """Whether any alert was first raised in the last 12 of 30 monthly checks, even one that has since faded."""
    found = signals(simulate(family, seed), 30, with_faded=True)
    return any(signal.first_seen > month_end(18) - month_end(30) for signal in found)


def main(fleets):
    print(f"bad lot flagged by month 24: {sum(map(is_found, range(fleets))) / fleets:.1%}", flush=True)
    for family in ("constant", "weak"):
        alarms = sum(has_false_alarm(family, fleets + seed) for seed in range(fleets))
        print(f"sound fleets ({family}) with a new alert in the last 12 checks: {alarms / fleets:.1%}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=1000)
    main(**vars(parser.parse_args()))
