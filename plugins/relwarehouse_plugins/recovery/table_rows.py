"""Fills the tables of `recovery`."""

import math
from collections import defaultdict
from collections.abc import Sequence

from relwarehouse.plugin import counted
from relwarehouse_plugins._common.numbers import interval_tails
from relwarehouse_plugins.recovery.agreed_rates import AgreedRates
from relwarehouse_plugins.recovery.baseline import Baseline, Batch, BatchKey
from relwarehouse_plugins.recovery.tables import Recovery, RecoveryClaim, SupplierRecovery

UNTRACED = "neither supplier nor batch is known"


def of_batches(
    claims: Sequence[RecoveryClaim], baseline: Baseline, rates: AgreedRates, confidence: float
) -> list[Recovery]:
    """The largest excess comes first."""
    costs: dict[BatchKey, list[float | None]] = {key: [] for key in baseline.batches if key != (None, None)}
    for claim in claims:
        if claim.counted:
            costs.setdefault((claim.supplier, claim.batch), []).append(claim.cost)
    rows = [
        _of_batch(key, own, baseline.batches.get(key), rates.of(key[0]), confidence, baseline.one_in)
        for key, own in costs.items()
    ]
    return sorted(rows, key=lambda row: (-(row.excess_cost or 0), -row.claims, row.supplier or "", row.batch or ""))


def _of_batch(
    key: BatchKey,
    costs: Sequence[float | None],
    batch: Batch | None,
    rate: float | None,
    confidence: float,
    one_in: int,
) -> Recovery:
    claims, known = len(costs), [cost for cost in costs if cost is not None]
    cost = round(math.fsum(known), 2) if known or not costs else None
    row = Recovery(*key, None, claims, cost, None, None, None, None, None, stands_out=False, status="ok")
    if key == (None, None):
        return row._replace(status=UNTRACED)
    if batch is None:
        return row._replace(status="the units with such parts that did not fail are not known")
    row = row._replace(units=batch.units, stands_out=batch.stands_out)
    expected = batch.expected if rate is None else rate * batch.units
    if expected is None:
        return row._replace(status="its models have no other batch to compare it with; give --agreed-rate")
    lower, upper = _bounds(claims, expected, batch.reference if rate is None else None, confidence)
    ratio = claims / expected if expected else math.inf if claims else None
    if len(known) < claims:
        row = row._replace(status=f"the cost of {counted(claims - len(known), 'claim')} is not known")
    elif one_in > 1:
        row = row._replace(status=f"units and expected claims are estimated from one in {one_in} of the unfailed units")
    excess = _priced(claims - expected, claims, cost)
    return row._replace(expected=expected, ratio=ratio, lower=lower, upper=upper, excess_cost=excess)


def _priced(excess: float, claims: int, cost: float | None) -> float | None:
    return None if cost is None else round(max(cost * max(excess, 0) / max(claims, 1), 0), 2)


def _bounds(
    claims: int, expected: float, reference: float | None, confidence: float
) -> tuple[float | None, float | None]:
    """Exact bounds on the ratio of two Poisson rates or, with no `reference` failures, on one against a fixed rate."""
    from scipy.special import betaincinv, gammaincinv

    if not expected:
        return None, None
    low, high = interval_tails(confidence)
    if not reference:
        fewest, most = gammaincinv(claims, low) if claims else 0, gammaincinv(claims + 1, high)
        return float(fewest) / expected, float(most) / expected
    shares = betaincinv(claims, reference + 1, low) if claims else 0, betaincinv(claims + 1, reference, high)
    lower, upper = (float(share / (1 - share)) * reference / expected for share in shares)
    return lower, upper


def of_suppliers(batches: Sequence[Recovery], rates: AgreedRates) -> list[SupplierRecovery]:
    """A supplier's better batches are set against its worse ones, as far as both are measured."""
    by_supplier = defaultdict(list)
    for row in batches:
        if row.status != UNTRACED:
            by_supplier[row.supplier].append(row)
    return [
        _of_supplier(name, rows, rates.of(name))
        for name, rows in sorted(by_supplier.items(), key=lambda item: item[0] or "")
    ]


def _of_supplier(name: str | None, rows: Sequence[Recovery], rate: float | None) -> SupplierRecovery:
    compared = [row for row in rows if row.expected is not None]
    measured = [row for row in compared if row.stands_out or rate is not None]
    claims = sum(row.claims for row in measured)
    excess = max(claims - sum(row.expected or 0 for row in measured), 0)
    return SupplierRecovery(
        supplier=name,
        batches=len(rows),
        units=sum(row.units or 0 for row in rows) or None,
        claims=sum(row.claims for row in rows),
        cost=_total_cost(rows),
        agreed_rate=rate,
        excess_claims=excess if compared else None,
        excess_cost=_priced(excess, claims, _total_cost(measured)) if compared else None,
        status=next((row.status for row in rows if row.status != "ok"), "ok"),
    )


def _total_cost(rows: Sequence[Recovery]) -> float | None:
    """None if there are claims, and none has a cost."""
    costs = [row.cost for row in rows if row.claims]
    return None if costs and all(cost is None for cost in costs) else round(math.fsum(filter(None, costs)), 2)
