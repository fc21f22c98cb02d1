"""Notes that say what each correction assumed, or why it could not be made."""

from collections.abc import Callable, Mapping, Sequence

from relwarehouse.corrections.read_inputs import read_own_covers
from relwarehouse.corrections.reweighting import Reweighting
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview
from relwarehouse.counting.rule_notes import usage_limit_warning
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Corrections
from relwarehouse.stats.reporting_lag import FEWEST_REPORTS
from relwarehouse.stats.usage_rates import FEWEST_READINGS
from relwarehouse.wording import counted, listed, number


def with_correction_notes(
    overview: DataOverview,
    snapshot: Snapshot,
    correct: Sequence[str],
    corrections: Callable[[], dict[str, Corrections]],
) -> DataOverview:
    """The overview with notes on the corrections named in `correct`, and with its usage-limit warnings revised.

    `corrections` gives each model's estimates. They take time, so it is called only if `correct` names a correction
    or a model has a usage limit.
    """
    snapshot.need("model_rules")
    limits = dict(snapshot.db.rows("select model, usage_limit from model_rules where usage_limit is not null"))
    own_limits = _own_limits(snapshot, limits)
    if not correct and not limits and not own_limits:
        return overview
    by_model = corrections()
    corrects_usage = "usage-limit" in correct or "usage-scale" in correct

    # The counting warns that it ignored a usage limit. Where usage rates are known, some results do apply it.
    notes = overview.notes
    for model, limit in limits.items():
        if by_model[model].usage:
            warning = usage_limit_warning(model, limit)
            if corrects_usage:
                notes = [note for note in notes if note != warning]
            else:
                notes = [_limit_partly_applied(model, limit) if note == warning else note for note in notes]

    reweighting = Reweighting(snapshot, by_model, correct)
    added = []
    for totals in overview.models:
        estimates = by_model.get(totals.model, Corrections())
        if "reporting-lag" in correct:
            added.append(_lag_note(totals.model, estimates))
        if corrects_usage:
            added.append(_usage_note(totals.model, estimates, correct, reweighting, totals.model in own_limits))
        if own := own_limits.get(totals.model):
            added.append(_own_limits_note(totals.model, own, applied=corrects_usage and estimates.usage is not None))
    return DataOverview(overview.models, [*notes, *added])


def _own_limits(snapshot: Snapshot, base_limits: Mapping[str, float]) -> dict[str, dict[str, float | None]]:
    """By model and component: the usage limits that differ from that of the base cover. None means no limit."""
    own_limits: dict[str, dict[str, float | None]] = {}
    for (model, scope, subject), cover in read_own_covers(snapshot).items():
        if scope == "component" and cover.usage_limit != base_limits.get(model):
            own_limits.setdefault(model, {})[str(subject)] = cover.usage_limit
    return own_limits


def _own_limits_note(model: str, limits: Mapping[str, float | None], *, applied: bool) -> Note:
    named = listed(f"{name} ({f'{limit:,g}' if limit else 'no limit'})" for name, limit in limits.items())
    text = f"The usage limit is not that of the base cover for {named}."
    if applied:
        return Note.assume(model, f"{text} Each component is corrected for its own limit.")
    if not any(limits.values()):
        return Note.assume(model, text)
    return Note.warn(
        model,
        f"{text} No such limit was applied to life tables, fits and curves. That needs --correct usage-limit, and at "
        f"least {FEWEST_READINGS} claims with a usage reading under the base cover.",
    )


def _limit_partly_applied(model: str, limit: float) -> Note:
    return Note.warn(
        model,
        f"The usage limit of {limit:,g} was not applied to life tables, fits and curves. To apply it there, use "
        "--correct usage-limit. Forecasts, reserves and warranty terms already apply it.",
    )


def _lag_note(model: str, estimates: Corrections) -> Note:
    if not estimates.lag:
        return Note.warn(
            model,
            f"No correction for reporting lag was made: it needs at least {FEWEST_REPORTS} claims with a report_date.",
        )
    return Note.assume(
        model,
        f"Times to first failure allow for a reporting lag of {number(estimates.lag.mean)} days on average. "
        "The lag is assumed to be the same for every failure code and month.",
    )


def _usage_note(
    model: str, estimates: Corrections, correct: Sequence[str], reweighting: Reweighting, has_own_limits: bool
) -> Note:
    claimants = estimates.usage
    if not claimants:
        return Note.warn(
            model, f"No correction for usage was made: it needs at least {FEWEST_READINGS} claims with a usage reading."
        )
    if "usage-scale" in correct:
        fleet = reweighting.rates_of_fleet(model, claimants)
        return Note.assume(
            model,
            "Life to first failure is measured in usage, and lives after a repair are left out. Each unit is assumed "
            "to be used at a steady rate, lognormal across the fleet, and to fail through usage alone. "
            f"The median is {number(fleet.median)} usage units a day for the fleet. It is {number(claimants.median)} "
            f"a day in the readings on {counted(fleet.readings, 'claim')}, which over-represent heavy users. "
            "Confidence bounds treat these rates as known, so they are too narrow.",
        )
    if not estimates.usage_limit and not has_own_limits:
        return Note.warn(model, "No usage limit was applied: the warranties table has no usage_limit for this model.")
    limit = f"the usage limit of {estimates.usage_limit:,g}" if estimates.usage_limit else "a component's usage limit"
    return Note.assume(
        model,
        f"In times to first failure, a unit is suspended when it reaches {limit}. "
        f"Each unit is assumed to be used at a steady, lognormal rate, with a median of {number(claimants.median)} "
        f"usage units a day. The rates are estimated from {counted(claimants.readings, 'claim')}, allowing for the "
        "failures beyond the limit that were never claimed.",
    )
