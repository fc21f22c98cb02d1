"""Failure modes and effects, with occurrence from the field."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

from relwarehouse.plugin import (
    Confidence,
    Context,
    Finding,
    Group,
    Option,
    Query,
    Records,
    Result,
    analyzer,
    importance,
    listed,
)
from relwarehouse.stats import Estimate
from relwarehouse_plugins._common.ages import common_ages
from relwarehouse_plugins._common.claim_totals import Counts, SharedClaims, Totals
from relwarehouse_plugins._common.regrouped_lives import AgedClaims, Watched, first_lives, joined
from relwarehouse_plugins.fmea import findings as telling
from relwarehouse_plugins.fmea import inputs
from relwarehouse_plugins.fmea.inputs import Mode
from relwarehouse_plugins.fmea.occurrence import SCALE, check_scale, field_rate, rating
from relwarehouse_plugins.fmea.tables import FmeaRow, UncoveredCode

FMEA = inputs.FMEA  # held here, where the host looks for it

# A worksheet for all models is rated for each one that has coded failures, or else on its own.
Rated = Annotated[
    list[Records],
    Query(
        """
        with coded as (
            select model from claim_counts where scope = 'failure_code' and model <> '(unknown)'
            union select coalesce(model, '(all)') from failure_counts where failure_code is not null
        ),
        rated as (
            select coalesce(fmea.model, coded.model, '(all)') as model
            from (select distinct model from fmea where mode is not null) as fmea
            left join coded on fmea.model is null
            group by all
        ),
        populations as (
            select model, group_value, as_of, age_unit from watched_ages where source <> 'events' group by all
        )
        select model, group_value, as_of, age_unit from rated left join populations using (model)
        """,
        needs="a worksheet of the kind fmea",
    ),
]


@analyzer(
    scopes=["failure_code"],
    tables={"fmea": FmeaRow, "fmea_uncovered": UncoveredCode},
    title="FMEA",
    position=110,
    parallel=True,
)
def fmea(
    rated: Rated,
    counts: Counts,
    shared: SharedClaims,
    watched: Watched,
    aged: AgedClaims,
    context: Context,
    *,
    age: Annotated[
        float | None, Option("Age at which occurrence is read. Default: one year, or less in a young fleet.", above=0)
    ] = None,
    occurrence_scale: Annotated[
        Sequence[float], Option("Most failures per 1,000 units for each of the ratings 1 to 9; give all nine.", min=0)
    ] = SCALE,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Rate an FMEA worksheet's occurrence from the field, and show what it gets wrong or leaves out."""
    check_scale(occurrence_scale)
    worksheets, ages = inputs.read_modes(context.sql(inputs.ROWS_SQL)), common_ages(watched)
    coded = [own for own in counts if own.group.scope == "failure_code"]
    known = {row["failure_code"] for row in context.sql("select failure_code from failure_codes")}
    known.update(*(own["name"] for own in coded))
    for group in (own.group for own in rated):
        if group.group_by and group.group_value is None:
            continue
        # Without coded claims, no failure of a mode could have been seen.
        has_codes = any(own.group.model == group.model and not own["is_plain"][0] for own in coded)
        field = _Field(
            next((Totals(own, shared) for own in _of(group, coded)), None),
            next(iter(_of(group, watched)), None) if has_codes else None,
            {own.group.subject or "": own for own in _of(group, aged) if own.group.scope == "failure_code"},
            known,
            age or ages.get(group.model, 0),
            occurrence_scale,
            confidence,
        )
        # A model's own mode stands in for that of all models.
        sheets = worksheets.get(None, []) + worksheets.get(group.model, [])
        modes = list({(mode.item, mode.name): mode for mode in sheets}.values())
        rows = sorted((field.row(mode, modes) for mode in modes), key=_risk, reverse=True)
        uncovered = field.uncovered(modes)
        rank = importance(group, sum(row.claims or 0 for row in rows))
        findings = telling.findings(group, rows, uncovered, rank)
        if known and (strange := [code for mode in modes for code in field.codes(mode) if code not in known]):
            text = (
                f"The FMEA names codes that no claim and no row of failure_codes has: {listed(dict.fromkeys(strange))}."
            )
            findings.append(Finding(text, "trust", warning=True))
        yield Result(
            group=group,
            tables={"fmea": rows, "fmea_uncovered": uncovered},
            findings=findings,
            figures=telling.matrix(group, rows, occurrence_scale, rank),
        )


def _of(population: Group, feed: Sequence[Records]) -> list[Records]:
    return [
        own for own in feed if (own.group.model, own.group.group_value) == (population.model, population.group_value)
    ]


def _risk(row: FmeaRow) -> tuple[float, ...]:
    return tuple(value or 0 for value in (row.rpn, row.criticality, row.severity, row.per_1000, row.claims))


@dataclass(frozen=True)
class _Field:
    """What one population has shown."""

    totals: Totals | None
    watched: Records | None
    aged: dict[str, Records]
    known: Collection[str]
    age: float
    scale: Sequence[float]
    confidence: float

    def codes(self, mode: Mode) -> list[str]:
        return mode.codes or ([mode.name] if mode.name in self.known else [])

    def rate(self, codes: Sequence[str]) -> Estimate | None:
        if not self.watched:
            return None
        claims = joined([self.aged[code] for code in codes if code in self.aged])
        return field_rate(first_lives(self.watched, claims), self.age, self.confidence)

    def row(self, mode: Mode, modes: Sequence[Mode]) -> FmeaRow:
        codes = self.codes(mode)
        # A misspelt code has no claims, which must not pass for a mode that never occurs.
        is_linked = any(code in self.known for code in codes)
        rate = self.rate(codes) if is_linked else None
        occurrence = rating(rate.value, self.scale) if rate else mode.occurrence
        verdict = None
        if rate and mode.occurrence:
            least, most = rating(rate.lower, self.scale), rating(rate.upper, self.scale)
            verdict = "higher" if mode.occurrence < least else "lower" if mode.occurrence > most else "agrees"
        criticality = mode.severity * occurrence if mode.severity and occurrence else None
        notes = (
            [] if rate else [f"no field rate: {self._obstacle() if is_linked else 'it names no known failure code'}"]
        )
        if sharing := [other.name for other in modes if other is not mode and set(self.codes(other)) & set(codes)]:
            notes.append(f"its figures include those of {listed(sharing, 3)}, whose codes it shares")
        return FmeaRow(
            mode.item,
            mode.name,
            mode.severity,
            occurrence,
            mode.detection,
            criticality * mode.detection if criticality and mode.detection else None,
            criticality,
            "field" if rate else "worksheet" if occurrence else None,
            mode.occurrence,
            verdict,
            self.totals.of(codes)[0] if self.totals and is_linked else 0 if rate else None,
            self.age if rate else None,
            rate.value if rate else None,
            rate.lower if rate else None,
            rate.upper if rate else None,
            failure_codes="; ".join(codes) or None,
            **mode.texts,
            leads_to="; ".join(mode.leads_to) or None,
            chain_severity=inputs.chain_severity(mode, modes),
            note="; ".join(notes) or None,
        )

    def _obstacle(self) -> str:
        if not self.watched:
            return "it needs coded claims and their population"
        return f"no unit was watched from new to age {self.age:g}"

    def uncovered(self, modes: Sequence[Mode]) -> list[UncoveredCode]:
        if not self.totals:
            return []
        covered = {code for mode in modes for code in self.codes(mode)}
        counts = self.totals.counts
        claims, no_fault, _ = self.totals.of(counts["name"].tolist())
        rows = []
        for row in counts.rows():
            if row["name"] not in covered and (failures := row["claims"] - row["no_fault"]):
                rate = self.rate([row["name"]])
                figures = (rating(rate.value, self.scale), self.age, rate.value) if rate else (None, None, None)
                rows.append(
                    UncoveredCode(row["name"], row["description"], failures, failures / (claims - no_fault), *figures)
                )
        return sorted(rows, key=lambda row: -row.claims)
