"""Reads which subjects have warranty terms of their own, and the observation windows of each cover (rule 10)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from relwarehouse.plugin import Context, Finding, Group, LifeData, Query, Records, listed, number
from relwarehouse_plugins._common.subject_keys import of_population

BASE_COVER = 0

# Counts that an earlier release brought from Spark lack the views of covers, and a query on those views would ask the
# user to count again. `lacks_rates` is empty in such counts alone.
_EARLIER_COUNTS = Query("select model, group_value from model_rules where lacks_rates is null", optional=True)
_COMPONENT_TERMS = Query("select null as group_value, months from warranties where component is not null")

# One row per subject with terms of its own, and one for the whole unit. `shortest_age` is the fewest days that the
# shortest term can have, whichever day it starts on, in the unit of age. A base cover with no terms never ends.
_SUBJECT_COVERS = Query(
    """
    select
        model, null as group_value, age_unit, scope as subject_scope, subject as name, cover,
        shortest_months < longest_months as varies,
        min(date_diff('day', day, day + shortest_months * interval 1 month)) / days_per_unit as shortest_age,
        shortest_months < coalesce(max(longest_months) filter (where cover = 0) over (partition by model), 1e9)
            as ends_early
    from temp.main.subject_covers
    join (select model, age_unit, days_per_unit from model_rules) using (model)
    cross join (select unnest(range(date '2001-01-01', date '2005-01-01', interval 1 month)) as day)
    group by model, scope, subject, cover, shortest_months, longest_months, age_unit, days_per_unit
    order by name
    """,
    optional=True,
)

# The rows of `ObservationWindows`, for the covers other than the base cover.
_OWN_WINDOWS = Query(
    """
    select
        model, group_value, as_of, age_unit, cover,
        (first_day - start_date) / days_per_unit as entry_age, (last_day - start_date) / days_per_unit as end_age,
        case when last_day = as_of then (cover_end - start_date) / days_per_unit end as cover_age,
        sum(units) as units, repairable
    from temp.main.component_windows
    join (select model, age_unit, days_per_unit, repairable from model_rules) using (model)
    where last_day is not null
    group by all
    order by entry_age, end_age, cover_age, units
    """,
    optional=True,
)


@dataclass(frozen=True)
class Covers:
    """The covers of one model. The default is a model whose subjects all have the base cover."""

    own: dict[tuple[str, str], int] = field(default_factory=dict)  # by scope and subject
    shortest_ages: dict[int, float] = field(default_factory=dict)  # of each cover that has terms
    ending_early: frozenset[int] = frozenset()  # covers that can end before a unit's base cover does
    base_varies: bool = False  # whether the length of the base cover differs among units
    age_unit: str | None = None

    @property
    def terms_differ(self) -> bool:
        return self.base_varies or bool(self.own)

    def of(self, scope: str, subject: str | None) -> int:
        return self.own.get((scope, subject or ""), BASE_COVER)

    def shortest_age(self, cover: int) -> float:
        """The age up to which every unit has this cover."""
        return self.shortest_ages.get(cover, math.inf)

    @property
    def complete_to(self) -> float:
        """The age up to which a unit under its base cover is covered for every component too."""
        return min(map(self.shortest_age, self.ending_early), default=math.inf)

    def early_end_in_words(self) -> str:
        """As in "the cover of door seal can end as early as 181 days"."""
        names = (
            name for (scope, name), cover in self.own.items() if scope == "component" and cover in self.ending_early
        )
        return f"the cover of {listed(names)} can end as early as {number(self.complete_to, 4)} {self.age_unit}"


def has_earlier_counts(context: Context) -> bool:
    """Whether an earlier release brought the counts from Spark, without the views of covers."""
    return bool(context.records(_EARLIER_COUNTS))


def read_covers(context: Context, group: Group) -> Covers:
    if group.as_of is None or (has_earlier_counts(context) and not context.records(_COMPONENT_TERMS)):
        return Covers()
    found = next((found for found in context.records(_SUBJECT_COVERS) if found.group.model == group.model), None)
    if not found:
        return Covers()
    rows = found.rows()
    return Covers(
        own={(row["subject_scope"], row["name"]): int(row["cover"]) for row in rows if row["cover"]},
        shortest_ages={int(row["cover"]): row["shortest_age"] for row in rows if row["shortest_age"] is not None},
        ending_early=frozenset(int(row["cover"]) for row in rows if row["cover"] and row["ends_early"]),
        base_varies=any(row["varies"] for row in rows if not row["cover"]),
        age_unit=found.group.age_unit,
    )


def warn_of_early_ends(context: Context, lives: LifeData) -> list[Finding]:
    """A warning if a whole product's lives go on after the cover of one of its components has ended."""
    group = lives.group
    if group.scope != "unit":
        return []
    covers = read_covers(context, group)
    oldest_age = lives.oldest_age if group.age_unit == covers.age_unit else math.inf  # as on the usage scale
    if covers.complete_to >= oldest_age:
        return []
    text = (
        f"{group.label}: {covers.early_end_in_words()}, before the unit's. Failures after the end of cover are not "
        "claimed, so the whole unit's curve and fits show too few failures at later ages. "
        "`system` extrapolates each component instead."
    )
    return [Finding(text, "trust", warning=True)]


@dataclass(frozen=True)
class CoverWindows:
    """One population's observation windows under each cover. A cover under which no unit was observed has no rows."""

    covers: Covers
    by_cover: dict[int, Records]

    @property
    def base(self) -> Records:
        return self.by_cover[BASE_COVER]

    def of(self, scope: str, subject: str | None) -> Records:
        return self.by_cover[self.covers.of(scope, subject)]


def read_cover_windows(context: Context, population: Group, base_windows: Iterable[Records]) -> CoverWindows | None:
    """Adds the other covers to the population's group of `ObservationWindows`. None if no unit was observed."""
    base = next(iter(of_population(base_windows, population)), None)
    if not base:
        return None
    covers, by_cover = read_covers(context, base.group), {BASE_COVER: base}
    if covers.own:
        own = next(iter(of_population(context.records(_OWN_WINDOWS), population)), None)
        for cover in sorted(set(covers.own.values())):
            source, rows = (own, own["cover"] == cover) if own else (base, slice(0))
            by_cover[cover] = Records({name: source[name][rows] for name in base.columns}, group=base.group)
    return CoverWindows(covers, by_cover)
