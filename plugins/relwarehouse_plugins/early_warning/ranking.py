"""Ranks the signals of all fleets by what they have cost, and makes an alert of each."""

from collections.abc import Iterator, Sequence

import numpy as np

from relwarehouse.plugin import Context
from relwarehouse_plugins._warranty.fleet import Fleet, month_date
from relwarehouse_plugins._warranty.prices import claim_costs
from relwarehouse_plugins.early_warning.affected_units import AffectedUnits, find_affected_units
from relwarehouse_plugins.early_warning.monitor import Signal
from relwarehouse_plugins.early_warning.tables import Alert

_MOST_DESCRIBED = 20  # describing an alert's units takes queries on the whole units table


def ranked_alerts(context: Context, flagged: Sequence[tuple[Fleet, Signal]]) -> Iterator[tuple[Fleet, Signal, Alert]]:
    for rank, (fleet, signal) in enumerate(sorted(flagged, key=_worst_first), 1):
        month = month_date(signal.production_month)
        affected = AffectedUnits()
        if rank <= _MOST_DESCRIBED:
            affected = find_affected_units(context, fleet, signal.subject, month)
        alert = Alert(
            rank=rank,
            production_month=month,
            observed=signal.observed,
            expected=signal.expected,
            excess_cost=_excess_cost(fleet, signal),
            first_seen=fleet.day(signal.first_seen),
            from_month=signal.from_month,
            to_month=signal.to_month,
            p_value=signal.p_value,
            **affected._asdict(),
        )
        yield fleet, signal, alert


def _worst_first(flagged: tuple[Fleet, Signal]) -> tuple[float, float]:
    fleet, signal = flagged
    return -np.nan_to_num(_excess_cost(fleet, signal)), signal.expected - signal.observed


def _excess_cost(fleet: Fleet, signal: Signal) -> float:
    """NaN if no claim has a cost."""
    subject_claims = fleet.modes.claims * (signal.subject.weights > 0)
    mean_cost = float(np.average(claim_costs(fleet.modes).mean, weights=subject_claims))
    return (signal.observed - signal.expected) * mean_cost
