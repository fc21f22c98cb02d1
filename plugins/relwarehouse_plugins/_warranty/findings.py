"""The sentences that several warranty analyzers share. Each function gives no finding if it does not apply."""

from relwarehouse.plugin import Finding, counted, listed, number, percent
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Fleet, Modes
from relwarehouse_plugins._warranty.rate_change import RateChange


def prediction_interval(lower: float, upper: float, confidence: float) -> str:
    """`95% prediction interval 832 to 1,010`."""
    return f"{100 * confidence:g}% prediction interval {number(lower)} to {number(upper)}"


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
        f"{number(modes.cost.sum() / modes.costed.sum())}, the mean cost of the other claims. "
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
    usage = fleet.usage_limit
    if usage is None:
        return []
    text = (
        f"{fleet.group.label}: cover ends at a usage of {usage.limit:,g}. Each unit is assumed to be used at a steady "
        f"rate, which is lognormal across units with a median of {number(usage.median_per_day)} a day. That rate is "
        f"estimated from {counted(usage.readings, 'claim')}, allowing for the claims that the limit excluded."
    )
    return [Finding(text, "trust", rank)]
