"""The findings about the mean life, and about whether the experts agree with the records."""

from relwarehouse.plugin import Finding, Group, number, percent
from relwarehouse_plugins.expert.records_check import ExpertCheck
from relwarehouse_plugins.expert.tables import ExpertEstimate, ExpertFit

_RANK = 2  # the lowest that `importance` gives to a whole product


def warn_of_no_records(group: Group, fit: ExpertFit) -> Finding:
    text = (
        f"{group.label}: there are no warranty records against which to check the experts. "
        f"Their answers alone give a mean life of {number(fit.mttf)}."
    )
    return Finding(text, "trust", warning=True)


def describe_mean_life(group: Group, fit: ExpertFit, check: ExpertCheck, mean: ExpertEstimate) -> list[Finding]:
    join_age = f"{number(check.age, 4)} {group.age_unit}"
    origin = "as given" if fit.method == "given" else f"fitted by {fit.method}"
    text = (
        f"{group.label}: the mean life is {number(mean.estimate)} {group.age_unit} (bounds {number(mean.lower)} to "
        f"{number(mean.upper)}). This uses the records up to {join_age}, and beyond that age the experts' Weibull "
        f"(shape {number(fit.shape)} and scale {number(fit.scale)}, {origin})."
    )
    comparison = (
        f"they expect {percent(check.expected, 3)} of units to fail by {join_age}, and the records show "
        f"{percent(check.recorded.value, 3)}"
    )
    if check.agrees:
        return [
            Finding(f"{text} The experts pass their check against the records: {comparison}.", "reliability", _RANK)
        ]
    warning = (
        f"{group.label}: the experts fail their check against the records: {comparison}. "
        "Every estimate beyond that age depends on the experts' answers."
    )
    return [Finding(text, "reliability", _RANK), Finding(warning, "trust", _RANK, warning=True)]
