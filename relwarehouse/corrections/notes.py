"""Notes that say what each correction assumed, why it could not be made, or that it is wanted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from relwarehouse.corrections.covered_windows import CoveredWindows, has_lag
from relwarehouse.corrections.read_inputs import read_own_covers
from relwarehouse.corrections.reweighting import Reweighting
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview
from relwarehouse.counting.rule_notes import usage_limit_warning
from relwarehouse.counting.selection import Selection
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Corrections
from relwarehouse.stats.reporting_lag import FEWEST_REPORTS
from relwarehouse.stats.usage_rates import FEWEST_READINGS, UsageRates
from relwarehouse.wording import counted, listed, number, percent

# The missing failures all lie at the end of the windows, so even this share of them shows as a trend in a large fleet.
_MATERIAL_SHARE = 0.02


@dataclass(frozen=True)
class CorrectionNotes:
    """`estimates` and `reweighting` take time, so they are called only if a note needs them."""

    snapshot: Snapshot
    selection: Selection
    estimates: Callable[[], dict[str, Corrections]]
    reweighting: Callable[[], Reweighting]

    def added_to(self, overview: DataOverview, results: str | None, *, warn_of_lag: bool) -> DataOverview:
        """The overview with its usage-limit warnings revised, and with notes on the corrections of these `results`."""
        self.snapshot.need("model_rules")
        limits = dict(self.snapshot.db.rows("select model, usage_limit from model_rules where usage_limit is not null"))
        own_limits = _own_limits(self.snapshot, limits)
        if not (results or limits or own_limits) or not overview.models:
            return overview
        by_model, correct = self.estimates(), self.selection.correct
        corrects_usage = "usage-limit" in correct or "usage-scale" in correct

        # The counting warns that it ignored a usage limit. Where usage rates are known, some results do apply it.
        revised: dict[Note, list[Note]] = {
            usage_limit_warning(model, limit): [] if corrects_usage else [_limit_not_applied(model, limit, results)]
            for model, limit in limits.items()
            if by_model[model].usage
        }
        notes = [new for note in overview.notes for new in revised.get(note, [note])]

        missing = {}
        if results and warn_of_lag and "reporting-lag" not in correct and any(map(has_lag, by_model.values())):
            missing = CoveredWindows(self.snapshot, by_model, ["reporting-lag"]).missing_shares()
        for model in (totals.model for totals in overview.models):
            estimates, own = by_model.get(model, Corrections()), own_limits.get(model)
            notes += self._on_corrections(model, estimates, own or {})
            if missing.get(model, 0) >= _MATERIAL_SHARE:
                notes.append(_lag_not_allowed_for(model, missing[model], str(results)))
            if own and estimates.usage and not results:
                notes.append(Note.assume(model, _own_limits_in_words(own)))
            elif own:
                applied = corrects_usage and estimates.usage is not None
                notes += _own_limits_notes(model, own, results if estimates.usage else None, applied=applied)
        return DataOverview(overview.models, notes)

    def _on_corrections(self, model: str, estimates: Corrections, own_limits: Mapping[str, float | None]) -> list[Note]:
        correct, by_default = self.selection.correct, self.selection.correct_by_default
        notes = []
        if "reporting-lag" in correct and (has_lag(estimates) or not by_default):
            notes.append(_lag_note(model, estimates))
        if "usage-scale" in correct and estimates.usage:
            notes.append(_usage_scale_note(model, estimates.usage, self.reweighting()))
        elif "usage-limit" in correct or "usage-scale" in correct:
            notes.append(_usage_limit_note(model, estimates, has_own_limits=any(own_limits.values())))
        return [note for note in notes if not (note.warning and by_default)]


def _own_limits(snapshot: Snapshot, base_limits: Mapping[str, float]) -> dict[str, dict[str, float | None]]:
    """By model and component: the usage limits that differ from that of the base cover. None means no limit."""
    own_limits: dict[str, dict[str, float | None]] = {}
    for (model, scope, subject), cover in read_own_covers(snapshot).items():
        if scope == "component" and cover.usage_limit != base_limits.get(model):
            own_limits.setdefault(model, {})[str(subject)] = cover.usage_limit
    return own_limits


def _own_limits_in_words(limits: Mapping[str, float | None]) -> str:
    named = listed(f"{name} ({f'{limit:,g}' if limit else 'no limit'})" for name, limit in limits.items())
    return f"The usage limit is not that of the base cover for {named}."


def _own_limits_notes(
    model: str, limits: Mapping[str, float | None], results: str | None, *, applied: bool
) -> list[Note]:
    text = _own_limits_in_words(limits)
    if applied:
        return [Note.assume(model, text), Note.assume(model, "Each component is corrected for its own usage limit.")]
    if not any(limits.values()):
        return [Note.assume(model, text)]
    warning = (
        f"{text} No such limit was applied to {results or 'life tables, fits and curves'}. That needs --correct "
        f"usage-limit, and at least {FEWEST_READINGS} claims with a usage reading under the base cover."
    )
    return [Note.warn(model, warning)]


def _limit_not_applied(model: str, limit: float, results: str | None) -> Note:
    if not results:
        return Note.assume(
            model,
            f"Cover ends at a usage of {limit:,g}. Forecasts, reserves, warranty terms and corrected results allow for "
            "that limit, and the life table does not.",
        )
    return Note.warn(
        model,
        f"The usage limit of {limit:,g} was not applied to {results}. To apply it there, use "
        "--correct usage-limit. Forecasts, reserves and warranty terms already apply it.",
    )


def _lag_not_allowed_for(model: str, share: float, results: str) -> Note:
    return Note.warn(
        model,
        f"Claims that are not yet reported are missing from {results}: up to {percent(share)} of a group's failures, if the "
        "rate is constant. Reliability then looks too high, and seems to improve with age. To allow for these "
        "claims, use --correct reporting-lag.",
    )


def _lag_note(model: str, estimates: Corrections) -> Note:
    if not estimates.lag:
        return Note.warn(
            model,
            f"No correction for reporting lag was made: it needs at least {FEWEST_REPORTS} claims with a report_date.",
        )
    return Note.assume(
        model,
        f"The corrected results allow for a reporting lag of {number(estimates.lag.mean)} days on average. "
        "The lag is assumed to be the same for every failure code, and confidence bounds treat it as known.",
    )


def _usage_scale_note(model: str, claimants: UsageRates, reweighting: Reweighting) -> Note:
    fleet = reweighting.rates_of_fleet(model, claimants)
    return Note.assume(
        model,
        "Life to first failure is measured in usage, and lives after a repair are left out. Each unit is assumed "
        "to be used at a steady rate, lognormal across the fleet, and to fail through usage alone. "
        f"The median is {number(fleet.median)} usage units a day for the fleet. It is {number(claimants.median)} "
        f"a day in the readings on {counted(fleet.readings, 'claim')}, which over-represent heavy users. "
        "Confidence bounds treat these rates as known, so they are too narrow.",
    )


def _usage_limit_note(model: str, estimates: Corrections, *, has_own_limits: bool) -> Note:
    claimants = estimates.usage
    if not claimants:
        return Note.warn(
            model, f"No correction for usage was made: it needs at least {FEWEST_READINGS} claims with a usage reading."
        )
    if not estimates.usage_limit and not has_own_limits:
        return Note.warn(model, "No usage limit was applied: the warranties table has no usage_limit for this model.")
    limit = f"the usage limit of {estimates.usage_limit:,g}" if estimates.usage_limit else "a component's usage limit"
    return Note.assume(
        model,
        f"In the corrected results, a unit is suspended when it reaches {limit}. "
        f"Each unit is assumed to be used at a steady, lognormal rate, with a median of {number(claimants.median)} "
        f"usage units a day. The rates are estimated from {counted(claimants.readings, 'claim')}, allowing for the "
        "failures beyond the limit that were never claimed.",
    )
