"""Reads the claims on fitted parts, with the supplier and batch of each."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from relwarehouse.plugin import Context, Query, Records
from relwarehouse_plugins._warranty.causes.subjects import FIRST_FAILURES, Subject
from relwarehouse_plugins._warranty.unit_attributes import as_text
from relwarehouse_plugins.recovery.tables import RecoveryClaim

FAILURES = replace(FIRST_FAILURES, needs="claims that name components, and units with their fitted parts (unit_parts)")
COVERS = Query(
    "select model, null as group_value, scope as subject_scope, subject as name, cover from temp.main.subject_covers"
)


def covers_of(component: str, models: Sequence[Records]) -> dict[str, int]:
    """The component's cover in every selected model, since the parts in a model with no failure count too."""
    return {
        rows.group.model: int(rows["cover"][(rows["subject_scope"] == "component") & (rows["name"] == component)].sum())
        for rows in models
    }


class FittedPart(NamedTuple):
    """A component, and those of its attributes that the units have."""

    component: str
    supplier: str | None
    batch: str | None
    part: str | None

    @classmethod
    def of(cls, subject: Subject, attributes: Sequence[str]) -> "FittedPart | None":
        supplier, batch, part = (
            name if (name := subject.prefix + end) in attributes else None for end in cls._fields[1:]
        )
        return cls(str(subject.group.subject), supplier, batch, part) if supplier or batch else None


def read_claims(
    context: Context, parts: Collection[FittedPart]
) -> defaultdict[tuple[str, str | None, FittedPart], list[RecoveryClaim]]:
    """By model, `--by` group and part."""
    ordered = sorted(parts, key=lambda part: part.component)

    def of_part(field: str) -> str:
        names = (getattr(part, field) for part in ordered)
        values = ", ".join(as_text(name) if name else "null" for name in names)
        return f"[{values}]::varchar[] as {field}_of"

    query = f"""
        with fitted as (
            select model, serial, {", ".join(map(of_part, ("supplier", "batch", "part")))} from temp.main.assembled_units
        ),
        failures as (
            select
                model, group_value, claim_key, cost, used, list_position($components, subject) as place,
                row_number() over (partition by model, subject, unit_key, used order by age_from, age_to, claim_key) = 1
                    as is_first
            from temp.main.subject_claims
            where scope = 'component' and is_failure and list_contains($components, subject)
        )
        select
            failures.group_value, place, supplier_of[place] as supplier, batch_of[place] as batch, part_of[place] as part,
            claim_id, failures.model as unit_model, claim.serial, production_date, start_date, failure_date, failure_code,
            causal_part, description, claim_type, claim_status, failures.cost, used and is_first as counted,
            case
                when not used then coalesce(claim.reason, 'dated after the end of the part''s cover')
                when not is_first then 'a later failure, of a part that had been repaired or replaced'
            end as reason
        from failures
        join claim_details as claim on claim_key = coalesce('#' || claim_id, claim_load || ':' || claim_line)
        left join fitted on fitted.model = claim.model and fitted.serial = claim.serial
        order by supplier, batch, failure_date, claim_key"""
    found = defaultdict(list)
    for row in context.sql(query, {"components": [part.component for part in ordered]}):
        key = row["unit_model"], row.pop("group_value"), ordered[row.pop("place") - 1]
        found[key].append(RecoveryClaim(**row, currency=context.currency))
    return found
