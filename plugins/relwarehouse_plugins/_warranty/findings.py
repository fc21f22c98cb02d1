"""What several of the warranty analyzers say alike."""

from relwarehouse.plugin import Finding, listed, number, percent
from relwarehouse_plugins._warranty.fleet import Fleet, Floats


def borrowed_prices(fleet: Fleet, expected: Floats, what: str, rank: float) -> list[Finding]:
    """A warning if some of the claims expected, by mode, are priced at the mean of other modes."""
    modes, claims = fleet.modes, expected * fleet.subjects[0].weights
    blank = (modes.costed == 0) & (claims > 0)
    if not (fleet.has_costs and blank.any()):
        return []
    names = [
        f"component {component}" if code == "unassigned" != component
        else f"code {code} on {component}" if modes.costed[modes.code == code].any()
        else f"code {code}"
        for code, component in zip(modes.code[blank], modes.component[blank], strict=True)
    ]  # fmt: skip
    text = (
        f"{fleet.group.label}: no claim has a cost for {listed(dict.fromkeys(names))}, so "
        f"{percent(claims[blank].sum() / claims.sum())} of the claims in the {what} are priced at the mean of the "
        f"others, {number(modes.cost.sum() / modes.costed.sum())}. Give some of them a cost."
    )
    return [Finding(text, "trust", rank, warning=True)]


def ranged(value: float, lower: float, upper: float) -> str:
    return f"{number(value)} ({number(lower)} to {number(upper)})"
