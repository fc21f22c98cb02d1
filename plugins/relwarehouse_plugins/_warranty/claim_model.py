"""The one model of claim rates that the warranty analyzers share. It is fitted once for each state of a fleet's records."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import parts_with_claims
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.rates.exposure import band_of, by_day
from relwarehouse_plugins._warranty.rates.fitting import fit_claim_model
from relwarehouse_plugins._warranty.rates.model import ClaimModel, Curve
from relwarehouse_plugins._warranty.rates.shared_changes import shared_change

_MOST_BYTES_KEPT = 128_000_000
_kept: OrderedDict[bytes, ClaimModel] = OrderedDict()
_digests: WeakKeyDictionary[Fleet, bytes] = WeakKeyDictionary()
_lock = threading.RLock()  # analyzers that run side by side wait for each other's fit, and do not repeat it


def claim_model(fleet: Fleet) -> ClaimModel:
    """The fitted claim rates of a fleet, which must have at least one mode."""
    if not fleet.peers:
        return _own_model(fleet)
    peers = dict.fromkeys(peer for others in fleet.peers.values() for peer in others)
    key = b"".join(map(_digest, [fleet, *peers]))
    return _kept_model(key, lambda: _with_shared_changes(fleet))


def _own_model(fleet: Fleet) -> ClaimModel:
    """The fit without the changes in lots that other models with the same components show."""
    return _kept_model(_digest(fleet), lambda: fit_claim_model(fleet, _own_model, {}))


def _with_shared_changes(fleet: Fleet) -> ClaimModel:
    shared = {}
    for component, peers in fleet.peers.items():
        others = [curve.lot_evidence for peer in peers if (curve := _main_curve(peer, component)).lot_evidence]
        own = _main_curve(fleet, component)
        if own.lot_evidence and (change := shared_change(own.lot_evidence, others)):
            shared[int(own.modes[0])] = change
    return fit_claim_model(fleet, _own_model, shared) if shared else _own_model(fleet)


def _main_curve(fleet: Fleet, component: str) -> Curve:
    curves = [curve for curve in _own_model(fleet).curves if component in fleet.modes.component[curve.modes]]
    return max(curves, key=lambda curve: curve.claims)


def _kept_model(key: bytes, fit: Callable[[], ClaimModel]) -> ClaimModel:
    with _lock:
        if key not in _kept:
            _kept[key] = fit()
            # A model that its peers have left as it was is kept under two keys.
            while len(_kept) > 1 and sum(model.size for model in set(_kept.values())) > _MOST_BYTES_KEPT:
                _kept.popitem(last=False)
        _kept.move_to_end(key)
        return _kept[key]


def claims_by_age(fleet: Fleet, days: int) -> Floats:
    """By mode and day in service: the claims expected of one unit of the fleet's average lot, over the seasons."""
    model = claim_model(fleet)
    rates = np.zeros((len(fleet.modes.claims), int(band_of(days)) + 1))
    for curve in model.curves:
        factor = curve.average_lot * model.yearly_factor(curve)
        rates[curve.modes] = np.outer(curve.shares, factor * curve.daily_rate(rates.shape[1]))
    return by_day(rates, days)


def _digest(fleet: Fleet) -> bytes:
    """A hash of all that the fleet's own fit depends on. Each analyzer reads the fleet anew, so identity would not do."""
    if fleet not in _digests:
        _digests[fleet] = _new_digest(fleet)
    return _digests[fleet]


def _new_digest(fleet: Fleet) -> bytes:
    digest = hashlib.sha256()
    for part in parts_with_claims(fleet):
        limit = part.fleet.usage_limit
        under_limit = part.fleet.share_under_limit(np.geomspace(1, 10**4, 20)) if limit else np.zeros(0)
        for values in (part.modes, *part.fleet.cover, under_limit):
            digest.update(values.tobytes())
    claims, slower = fleet.claims, fleet.reported_if_slower
    counted = (claims.mode, claims.production_month, claims.start, claims.age_from, claims.age_to, claims.mode_claims)
    for column in (*counted, fleet.modes.is_failure, fleet.reported_within, np.zeros(0) if slower is None else slower):
        digest.update(column.tobytes())
    names = (fleet.group.model, fleet.as_of, fleet.modes.code.tolist(), fleet.modes.component.tolist(), fleet.choices)
    digest.update(repr(names).encode())
    for lending in dict.fromkeys(lender.fleet for lender in fleet.lenders.values()):
        digest.update(_digest(lending))
    digest.update(repr([(mode, *lender[1:]) for mode, lender in fleet.lenders.items()]).encode())
    return digest.digest()
