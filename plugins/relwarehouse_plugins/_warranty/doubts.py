"""What makes a forecast or a reserve doubtful, which its status and its warnings both say."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relwarehouse.plugin import Finding, counted, percent
from relwarehouse_plugins._warranty.claim_model import claim_model
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, Fleet, Subject, month_date
from relwarehouse_plugins._warranty.intervals import Moments
from relwarehouse_plugins._warranty.prices import claim_costs
from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS
from relwarehouse_plugins._warranty.rates.model import ClaimModel, Curve

NO_RATE_STATUS = "no amounts: an exchange rate is missing"
_NEGATIVE_COSTS = "the mean cost of a claim is negative, as if costs were loaded as credits"
MOST_BEYOND = 0.25  # the share of the claims to come that may lie beyond the ages observed, in a status of ok
_MATERIAL_SHARE = 0.1  # of a subject's claims, above which a doubt about a curve is one about the subject
_MONTHS_TO_SETTLE = 3


class Doubts(NamedTuple):
    """What is in doubt about one subject's claims in one period."""

    known_claims: float
    beyond: float  # the share of the claims that lie beyond the oldest age observed
    converged: bool
    lacks_rates: bool
    others: tuple[str, ...] = ()  # each is a clause
    has_negative_costs: bool = False

    @property
    def clauses(self) -> list[str]:
        """What makes the status `doubtful`."""
        return [*self.others, *([_NEGATIVE_COSTS] if self.has_negative_costs else [])]

    @property
    def status(self) -> str:
        if self.lacks_rates:
            return NO_RATE_STATUS
        if not self.converged:
            return "did not converge"
        if self.clauses:
            return f"doubtful: {'; '.join(self.clauses)}"
        if self.known_claims < FEWEST_CLAIMS:
            return f"too few claims: {self.known_claims:g}, where {FEWEST_CLAIMS} is the least to rely on"
        return extrapolation_status(self.beyond)

    def warnings(self, label: str, estimate_name: str, rank: float) -> list[Finding]:
        reasons = self.clauses
        if not self.converged:
            reasons.append("the fit of the claim rates did not converge")
        if self.known_claims < FEWEST_CLAIMS:
            own = counted(round(self.known_claims, 1), "claim")
            reasons.append(f"it rests on only {own}" if self.known_claims else "the model has no claim of its own yet")
        if self.beyond > MOST_BEYOND:
            reasons.append(f"{percent(self.beyond)} of its claims lie beyond the oldest age observed")
        text = f"{label}: the {estimate_name} is rough, because {', and '.join(reasons)}."
        return [Finding(text, "trust", rank, warning=True)] if reasons else []


def doubts_about(fleet: Fleet, moments: Moments, period: int, subject: Subject | None = None) -> Doubts:
    """The subject is by default the whole unit."""
    weights = (subject or fleet.subjects[0]).weights
    claims, beyond = weights @ moments.mean[:, period], weights @ moments.beyond[:, period]
    known = round(float(weights @ fleet.modes.claims), 9)
    model = claim_model(fleet)
    others = list(_of_records(model))
    for curve in model.curves:
        of_curve = weights[curve.modes] @ moments.mean[curve.modes, period]
        if of_curve > (0 if curve.belies_choice else _MATERIAL_SHARE * claims):
            others += _of_curve(fleet, model, curve)
    by_mode, prices = weights * moments.mean[:, period], claim_costs(fleet.modes).mean
    is_negative = bool(by_mode @ prices < 0 or by_mode @ (prices < 0) > _MATERIAL_SHARE * claims)
    share_beyond = float(beyond / claims) if claims else 0
    return Doubts(known, share_beyond, model.converged, fleet.lacks_rates, tuple(others), is_negative)


def pooled_doubts(models: Sequence[tuple[str, float, Doubts]]) -> Doubts:
    """The doubts about a sum over models, each of which comes with its name and its part of the sum."""
    total = sum(amount for _, amount, _ in models)
    material = [(name, doubts) for name, amount, doubts in models if amount >= _MATERIAL_SHARE * total / len(models)]
    thin = [(amount, doubts.known_claims) for _, amount, doubts in models if doubts.known_claims < FEWEST_CLAIMS]
    rests_on_thin = sum(amount for amount, _ in thin) > total / 2
    all_known = sum(doubts.known_claims for *_, doubts in models)
    return Doubts(
        known_claims=max(known for _, known in thin) if rests_on_thin else all_known,
        beyond=sum(amount * doubts.beyond for _, amount, doubts in models) / total if total else 0,
        converged=all(doubts.converged for _, doubts in material),
        lacks_rates=any(doubts.lacks_rates for *_, doubts in models),
        others=tuple(
            f"for {name}, {clause}" if len(models) > 1 else clause
            for name, doubts in material
            for clause in doubts.others
        ),
        has_negative_costs=any(doubts.has_negative_costs for _, doubts in material),
    )


def claims_of(fleet: Fleet, curve: Curve) -> str:
    """`pump claims`, or `code P1 pump claims` if the component has another curve too."""
    component, codes = fleet.modes.component[curve.modes[0]], fleet.modes.code[curve.modes]
    if curve.recoded_from is not None and (
        component == "unassigned" or len(set(fleet.modes.component[curve.modes])) > 1
    ):
        return f"the claims of code {codes[0]} and those joined with it"
    if component == "unassigned":
        uncoded = "uncoded claims" if len(fleet.modes.code) > 1 else "claims"
        return uncoded if codes[0] == "unassigned" else f"code {codes[0]} claims"
    is_whole = (fleet.modes.component == component).sum() == len(codes)
    return f"{component} claims" if is_whole else f"code {codes[0]} {component} claims"


def _of_records(model: ClaimModel) -> Iterator[str]:
    gap, _, stop_age = model.record_changes
    if gap and gap.stop == len(model.axes.months):
        yield (
            f"nearly all claims stop in {month_date(model.axes.months[gap.first]):%B %Y}, so the later ones are taken to "
            "be missing from the records, and are not reserved for"
        )
    if stop_age:
        yield f"no claim is older than {stop_age / DAYS_PER_MONTH:.0f} months, although the terms give longer cover"


def _of_curve(fleet: Fleet, model: ClaimModel, curve: Curve) -> Iterator[str]:
    found = curve.own_break
    if found and found.stop is None and found.first >= len(model.axes.months) - _MONTHS_TO_SETTLE:
        yield f"{claims_of(fleet, curve)} jumped in {month_date(model.axes.months[found.first]):%B %Y}, which may not last"
    if curve.belies_choice:
        yield f"the ages of {claims_of(fleet, curve)} contradict their shape in fit_choices"


def extrapolation_status(beyond: float) -> str:
    if beyond > MOST_BEYOND:
        return f"extrapolated: {percent(beyond)} of the claims lie beyond the oldest age observed"
    return "ok"


def money_status(fleet: Fleet) -> str:
    """The status of a result that has amounts of money, and no other fault."""
    return NO_RATE_STATUS if fleet.lacks_rates else "ok"
