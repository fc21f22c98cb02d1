"""The sentences that several warranty analyzers share. Each function gives no finding if it does not apply."""

from collections.abc import Iterable

from relwarehouse.plugin import Finding, counted, listed, money, number, percent
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import components_without_claims, longer_covers
from relwarehouse_plugins._warranty.fleet import Flags, Fleet, Modes
from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS
from relwarehouse_plugins._warranty.rate_change import RateChange

NO_RATE_STATUS = "no amounts: an exchange rate is missing"


def money_status(fleet: Fleet) -> str:
    """The status of a result that has amounts of money, and no other fault."""
    return NO_RATE_STATUS if fleet.lacks_rates else "ok"


def estimate_status(fleet: Fleet) -> str:
    """The status of a forecast or a reserve."""
    if fleet.lacks_rates or fleet.known_claims >= FEWEST_CLAIMS:
        return money_status(fleet)
    return f"too few claims: {fleet.known_claims:g}, where {FEWEST_CLAIMS} is the least to rely on"


def prediction_interval(lower: float, upper: float, confidence: float) -> str:
    """`95% prediction interval 832 to 1,010`."""
    return f"{100 * confidence:g}% prediction interval {number(lower)} to {number(upper)}"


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
    lacks_cost = (modes.costed == 0) & (claims > 0)
    if not (fleet.has_costs and lacks_cost.any()):
        return []
    names = [
        _uncosted_mode_name(modes, code, component)
        for code, component in zip(modes.code[lacks_cost], modes.component[lacks_cost], strict=True)
    ]
    text = (
        f"{fleet.group.label}: no claim has a cost for {listed(dict.fromkeys(names))}, so "
        f"{percent(claims[lacks_cost].sum() / claims.sum())} of the claims in the {estimate_name} are priced at "
        f"{money(modes.cost.sum() / modes.costed.sum(), fleet.currency)}, the mean cost of the other claims. "
        "Add a cost to some of the claims that have none."
    )
    return [Finding(text, "trust", rank, warning=True)]


def _uncosted_mode_name(modes: Modes, code: str, component: str) -> str:
    if code == "unassigned" and component != "unassigned":
        return f"component {component}"
    if modes.costed[modes.code == code].any():
        return f"code {code} on {component}"
    return f"code {code}"


def rate_change_warning(change: RateChange | None, rank: float = 0) -> list[Finding]:
    if change is None:
        return []
    text = (
        f"{change.group.label}: units {'built' if change.by_production else 'sold'} from {change.first_month:%Y-%m} "
        f"fail at {number(change.ratio, 2)} times the rate of earlier units. The forecast and the reserve pool the two "
        f"groups, so both are too {'high' if change.ratio < 1 else 'low'}. Use --by with an attribute that separates "
        "the newer units from the older."
    )
    return [Finding(text, "trust", rank, warning=True)]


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
