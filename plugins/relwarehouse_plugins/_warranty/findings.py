"""The sentences that several warranty analyzers share. Each function gives no finding if it does not apply."""

import math
from collections.abc import Iterable, Sequence

from relwarehouse.plugin import Finding, counted, earned_digits, listed, money, number, percent
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import components_without_claims, longer_covers
from relwarehouse_plugins._warranty.fleet import Flags, Fleet, Modes
from relwarehouse_plugins._warranty.intervals import ClaimsAndCost
from relwarehouse_plugins._warranty.prices import PriceTrend, price_trend
from relwarehouse_plugins._warranty.rates.curves import chosen_subject


def prediction_interval(lower: float, upper: float, confidence: float, digits: int = 3) -> str:
    """`95% prediction interval 832 to 1,010`."""
    return f"{100 * confidence:g}% prediction interval {number(lower, digits)} to {number(upper, digits)}"


def claims_and_interval(total: ClaimsAndCost, confidence: float) -> tuple[str, str]:
    """The number of claims and its interval, in the digits that the interval earns."""
    digits = earned_digits(total.claims, total.claims_lower, total.claims_upper)
    return number(total.claims, digits), prediction_interval(total.claims_lower, total.claims_upper, confidence, digits)


def money_with_bounds(
    value: float, lower: float, upper: float, currency: str | None, confidence: float | None = None
) -> str:
    """`EUR 32,000 (20,000 to 49,000)`. With a `confidence`, the bounds are named as a prediction interval."""
    digits = earned_digits(value, lower, upper)
    bounds = f"{number(lower, digits)} to {number(upper, digits)}"
    named = prediction_interval(lower, upper, confidence, digits) if confidence else bounds
    return f"{money(value, currency, digits=digits)} ({named})"


def other_types_sentence(fleets: Iterable[Fleet]) -> str:
    """Says which types of claim the records have besides warranty claims. It starts with a space, or is empty."""
    types = sorted({name.replace("_", "-") for fleet in fleets for name in fleet.uncovered} - {"warranty"})
    return f" It leaves out {listed(types)} claims." if types else ""


def missing_rate_warning(fleet: Fleet, estimate_name: str, rank: float) -> list[Finding]:
    if not fleet.lacks_rates:
        return []
    text = (
        f"{fleet.group.label}: the {estimate_name} has no amounts, because an exchange rate is missing. "
        "`relwarehouse check` names the currency and the dates; add the rate to exchange_rates."
    )
    return [Finding(text, "trust", rank, warning=True)]


def unclaimed_components_note(fleet: Fleet, estimate_name: str, rank: float) -> list[Finding]:
    names = components_without_claims(fleet)
    if not names:
        return []
    text = (
        f"{fleet.group.label}: the {estimate_name} has nothing for {listed(names)}, which "
        f"{'has terms of its' if len(names) == 1 else 'have terms of their'} own but no claim within cover yet."
    )
    return [Finding(text, "trust", rank)]


def base_cover_note(fleet: Fleet, opening: str, only: Flags | None = None) -> list[Finding]:
    """`opening` is like "early warning keeps". With `only`, the note is given only if it applies to those modes."""
    longer = [own for own in longer_covers(fleet) if only is None or only[own.modes].any()]
    if not longer:
        return []
    names = listed(name for own in longer for name in own.components)
    text = f"{fleet.group.label}: {opening} to the base cover. Later claims under the longer cover of {names} are left out."
    return [Finding(text, "trust", -1)]


def missing_costs_warning(fleet: Fleet, future_claims: Floats, estimate_name: str, rank: float) -> list[Finding]:
    """Warns if any mode with `future_claims` has no known cost, so that it is priced at the other modes' mean."""
    modes, claims = fleet.modes, future_claims * fleet.unit_weights
    lacks_cost = (modes.priced == 0) & (claims > 0)
    if not (fleet.has_costs and lacks_cost.any()):
        return []
    names = [
        _uncosted_mode_name(modes, code, component)
        for code, component in zip(modes.code[lacks_cost], modes.component[lacks_cost], strict=True)
    ]
    text = (
        f"{fleet.group.label}: no claim has a cost for {listed(dict.fromkeys(names))}, so "
        f"{percent(claims[lacks_cost].sum() / claims.sum())} of the claims in the {estimate_name} are priced at "
        f"{money(modes.prices.sum() / modes.priced.sum(), fleet.currency)}, the mean cost of the other claims. "
        "Add a cost to some of the claims that have none."
    )
    return [Finding(text, "trust", rank, warning=True)]


def _uncosted_mode_name(modes: Modes, code: str, component: str) -> str:
    if code == "unassigned" and component != "unassigned":
        return f"component {component}"
    if modes.priced[modes.code == code].any():
        return f"code {code} on {component}"
    return f"code {code}"


def at_prices(fleets: Sequence[Fleet]) -> str:
    """`at future prices`, with the trend if it is one model's and is clear."""
    if fleets[0].prices == "today":
        return "at today's prices"
    if len(fleets) == 1 and (trend := price_trend(fleets[0])).probability > 0.9:
        return f"at future prices, {trend_in_words(trend)}"
    return "at future prices"


def trend_in_words(trend: PriceTrend) -> str:
    """`rising by 4% a year`."""
    change = math.expm1(trend.yearly)
    return f"{'rising' if change > 0 else 'falling'} by {percent(abs(change))} a year"


def choices_note(fleet: Fleet, estimate_name: str, rank: float) -> list[Finding]:
    """Says which of the model's rows of fit_choices set an age curve, and warns of those that did not."""
    followed = {name for mode in range(len(fleet.modes.claims)) if (name := chosen_subject(fleet, mode))}
    known = {subject.name for subject in fleet.subjects}
    named = {
        name: f"{choice.distribution} for {'the whole unit' if name == 'all' else name}"
        for name, choice in fleet.choices.items()
        if name in known or not fleet.group.group_by
    }
    findings, opening = [], f"{fleet.group.label}: the {estimate_name}"
    if honoured := [text for name, text in named.items() if name in followed]:
        findings.append(Finding(f"{opening} follows fit_choices: {listed(honoured)}.", "trust", rank))
    if others := [text for name, text in named.items() if name not in followed]:
        text = (
            f"{opening} does not follow fit_choices in {listed(others)}. It can follow only a weibull or an "
            "exponential, for a failure code or a component that has claims. `forecast --distribution` uses a fit instead."
        )
        findings.append(Finding(text, "trust", rank, warning=True))
    return findings


def usage_limit_note(fleet: Fleet, rank: float) -> list[Finding]:
    limits = [(fleet.usage_limit, "the base cover")] if fleet.usage_limit else []
    limits += [(own.usage_limit, listed(own.components)) for own in fleet.component_covers if own.usage_limit]
    if not limits:
        return []
    usage = limits[0][0]
    ends = (
        listed(f"{each.limit:,g} for {name}" for each, name in limits)
        if fleet.component_covers
        else f"{usage.limit:,g}"
    )
    text = (
        f"{fleet.group.label}: cover ends at a usage of {ends}. Each unit is assumed to be used at a steady "
        f"rate, which is lognormal across units with a median of {number(usage.median_per_day)} a day. That rate is "
        f"estimated from {counted(usage.readings, 'claim')}, allowing for the claims that the limit excluded."
    )
    return [Finding(text, "trust", rank)]
