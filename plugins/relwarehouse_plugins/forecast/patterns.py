"""What the model of claim rates has found in a fleet's claims, as rows and as sentences."""

import calendar
import math
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import listed, number, percent
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.claim_model import claim_model
from relwarehouse_plugins._warranty.doubts import claims_of
from relwarehouse_plugins._warranty.findings import trend_in_words
from relwarehouse_plugins._warranty.fleet import Fleet, month_date
from relwarehouse_plugins._warranty.prices import price_trend
from relwarehouse_plugins._warranty.rates.model import ClaimModel, Curve
from relwarehouse_plugins.forecast.tables import ClaimPattern

_LEAST_PROBABILITY = 0.9  # the estimates weigh every pattern by its probability, but only a clear one is stated
_NEW_MODE = 20  # times the earlier lots' rate, beyond which the ratio itself means little
_LEAST_SEASON = 1.15  # the highest month over the lowest


class Pattern(NamedTuple):
    row: ClaimPattern
    sentence: str  # it has no label and no full stop
    is_change: bool = False


def find_patterns(fleet: Fleet) -> list[Pattern]:
    model = claim_model(fleet)
    patterns = [*_of_calendar(model), *_of_prices(fleet)]
    patterns += [pattern for curve in model.curves for pattern in _of_curve(fleet, model, curve)]
    patterns.sort(key=lambda pattern: pattern.row.pattern == "lots vary")  # they are many, and say the least
    return [
        pattern
        for pattern in patterns
        if pattern.row.probability is None or pattern.row.probability >= _LEAST_PROBABILITY
    ]


def _of_curve(fleet: Fleet, model: ClaimModel, curve: Curve) -> Iterator[Pattern]:
    component, codes = fleet.modes.component[curve.modes[0]], fleet.modes.code[curve.modes]
    about = (
        None if component == "unassigned" else component,
        None if set(codes) == {"unassigned"} else ", ".join(codes),
    )
    claims = claims_of(fleet, curve)
    if curve.recoded_from is not None:
        first, _, when = _months_of(model, curve.recoded_from, None)
        names = dict.fromkeys(np.where(codes == "unassigned", fleet.modes.component[curve.modes], codes))
        text = f"claims seem to have moved between {listed(names)} in {when}, so these share one claim rate"
        yield Pattern(ClaimPattern("recoded", *about, first, None, None, None), text)
    if found := curve.own_break:
        first, last, when = _months_of(model, found.first, found.stop)
        if last:
            text = f"{claims} were {number(found.factor, 2)} times as frequent in {when}, which is taken to pass"
        else:
            verb = "began" if found.factor > _NEW_MODE else "ended" if found.factor < 1 / _NEW_MODE else None
            text = (
                f"{claims} {verb or _rose_or_fell(found.factor)} in {when} on units of all ages, which is taken to last"
            )
        yield Pattern(ClaimPattern("break", *about, first, last, found.factor, None), text, True)

    months, made = model.axes.lot_months, "built" if model.axes.by_production else "sold"
    for change in curve.changes:
        factor, first = math.exp(change.size), month_date(months[change.first])
        if change.stop is not None:
            last = month_date(np.append(months, months[-1] + 1)[change.stop] - 1)
            when = f"{first:%B %Y}" if last == first else f"{first:%B %Y} to {last:%B %Y}"
            text = f"{claims} are {number(factor, 2)} times as frequent on the units {made} in {when}"
            yield Pattern(ClaimPattern("run of lots", *about, first, last, factor, change.probability), text, True)
        elif factor > _NEW_MODE:
            text = f"{claims} are new with the units {made} from {first:%B %Y}"
            yield Pattern(ClaimPattern("new mode", *about, first, None, factor, change.probability), text, True)
        else:
            text = f"{claims} {_rose_or_fell(factor)} on the units {made} from {first:%B %Y}"
            yield Pattern(ClaimPattern("step in lots", *about, first, None, factor, change.probability), text, True)
    if len(curve.lots) > 1:
        row = ClaimPattern("lots vary", *about, None, None, math.exp(curve.lot_sd), curve.lots_vary)
        yield Pattern(row, f"{claims} vary by about {percent(curve.lot_sd)} from lot to lot")
        yield from _season(model, model.month_factors(curve, model.axes.next_year), claims, about, curve.has_season)
    if curve.lender:
        yield Pattern(ClaimPattern("borrowed", *about, None, None, None, None, curve.lender), "")


def _of_calendar(model: ClaimModel) -> Iterator[Pattern]:
    gap, uncoded, _ = model.record_changes
    for name, found, what in (
        ("gap", gap, "most claims are missing"),
        ("uncoded", uncoded, "many claims have no code"),
    ):
        if found:
            first, last, when = _months_of(model, found.first, found.stop)
            yield Pattern(ClaimPattern(name, None, None, first, last, found.factor, None), f"{what} in {when}")
    for change in model.changes:
        factor, (first, last, when) = math.exp(change.size), _months_of(model, change.first, change.stop)
        if last is None:
            text = f"claims of all kinds {_rose_or_fell(factor)} from {when}, which is taken to last"
        else:
            text = f"claims of all kinds were {number(factor, 2)} times as frequent in {when}, which is taken to pass"
        row = ClaimPattern("shock" if last else "shift", None, None, first, last, factor, change.probability)
        yield Pattern(row, text, True)
    yield from _season(model, np.exp(model.calendar[-13:-1]), "claims", (None, None), model.has_season)
    row = ClaimPattern("months vary", None, None, None, None, math.exp(model.month_sd), model.months_vary)
    yield Pattern(row, f"claims vary by about {percent(model.month_sd)} from month to month, beyond chance")
    row = ClaimPattern("drift", None, None, None, None, math.exp(model.drift_sd), model.drifts)
    yield Pattern(row, f"the claim rate drifts by about {percent(model.drift_sd)} a month")


def _season(
    model: ClaimModel, factors: Floats, claims: str, about: tuple[str | None, str | None], probability: float
) -> Iterator[Pattern]:
    ratio = float(factors.max() / factors.min())
    if ratio >= _LEAST_SEASON:
        peak, trough = (month_date(model.axes.next_year[index]) for index in (factors.argmax(), factors.argmin()))
        text = (
            f"{claims} are seasonal, with {number(ratio, 2)} times the rate in {calendar.month_name[peak.month]} as in "
            f"{calendar.month_name[trough.month]}"
        )
        yield Pattern(ClaimPattern("season", *about, peak, None, ratio, probability), text)


def _of_prices(fleet: Fleet) -> Iterator[Pattern]:
    trend = price_trend(fleet)
    if fleet.has_costs and trend.probability:
        row = ClaimPattern("cost trend", None, None, None, None, 1 + math.expm1(trend.yearly), trend.probability)
        yield Pattern(row, f"the cost of a claim is {trend_in_words(trend)}")


def borrowing_sentence(patterns: list[Pattern]) -> str | None:
    lenders = sorted({pattern.row.lender for pattern in patterns if pattern.row.lender})
    names = dict.fromkeys(row.component or f"code {row.failure_code}" for row, _, _ in patterns if row.lender)
    if not lenders:
        return None
    return f"the claim rates of {listed(names, 4)} start from those of {listed(lenders)}, where more is known of them"


def _months_of(model: ClaimModel, first: int, stop: int | None) -> tuple[date, date | None, str]:
    """The first and last months of failure of a change, and both in words."""
    start, last = month_date(model.axes.months[first]), month_date(model.axes.months[stop - 1]) if stop else None
    return start, last, f"{start:%B %Y} to {last:%B %Y}" if last and last > start else f"{start:%B %Y}"


def _rose_or_fell(factor: float) -> str:
    return f"{'rose' if factor > 1 else 'fell'} to {number(factor, 2)} times"
