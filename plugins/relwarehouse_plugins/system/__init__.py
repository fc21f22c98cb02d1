"""What the whole product will do, from its components."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from relwarehouse.plugin import Confidence, Context, LifeData, NoEstimate, Option, Query, Records, Result, analyzer
from relwarehouse_plugins._common.ages import well_observed_age
from relwarehouse_plugins._common.bill_of_materials import PARTS_SQL, parts_of
from relwarehouse_plugins._common.regrouped_lives import AgedClaims, Watched
from relwarehouse_plugins.system import tables
from relwarehouse_plugins.system.assembly import assemble
from relwarehouse_plugins.system.component_fits import component_fits
from relwarehouse_plugins.system.field_modes import field_modes
from relwarehouse_plugins.system.findings import Reach, results
from relwarehouse_plugins.system.modes import Sparse
from relwarehouse_plugins.system.reliability import Product
from relwarehouse_plugins.system.rollup_check import Check
from relwarehouse_plugins.system.settings import refuse, stated_blocks, stated_unit

# Models whose failures name a component or code, and those that only relwarehouse.toml describes.
Products = Annotated[
    Records,
    Query(
        """
        with section as (select settings from settings where analyzer = 'system'),
        named as (
            select model from life_table where scope <> 'unit'
            union select unnest(json_keys(settings, '$.models')) from section
        ),
        products as (
            select model from named
            union select coalesce(model, 'system') from section left join (
                select model from life_table union select model from components where model is not null
            ) on true
            where json_exists(settings, '$.blocks') and not exists (from named)
        )
        select model, lives.group_value, lives.as_of, lives.age_unit,
            -- In whole days, as the ages are.
            floor(warranty_months * 365.25 / 12) / days_per_unit as warranty_days, warranty_months
        from products
        left join (select distinct model, group_value, as_of, age_unit from life_table where scope = 'unit') as lives
            using (model)
        left join model_rules using (model)
        """,
        needs="failures that name a component or a failure code, or blocks in relwarehouse.toml",
    ),
]


@analyzer(
    scopes=["unit"],
    tables={
        "system_reliability": tables.SystemPoint,
        "system_warranty": tables.SystemWarranty,
        "system_lives": tables.SystemLife,
        "system_components": tables.SystemComponent,
    },
    title="System reliability",
    position=400,
    report_tables=["system_warranty", "system_lives", "system_components"],
    needs=["fit"],
    parallel=True,
)
def system(
    product: Products,
    lives: list[LifeData],
    watched: Watched,
    aged: AgedClaims,
    context: Context,
    *,
    age: Annotated[
        Sequence[float],
        Option("Age of interest; repeat it for several. Default: one year, the warranty, and a year more.", above=0),
    ] = (),
    improvement: Annotated[float, Option("Share of a component's hazard that a fix would cut.", above=0, max=1)] = 0.5,
    distribution: Annotated[
        Literal["chosen", "weibull", "lognormal", "exponential"], Option("Fit to use for every component.")
    ] = "chosen",
    confidence: Confidence = 0.95,
) -> Result:
    """Roll the components' fits up to the product, in series or by the blocks in relwarehouse.toml."""
    group = product.group
    if group.group_by and not lives:
        return Result()
    stated, unit = stated_blocks(context.settings, group.model), stated_unit(context.settings, group.model)
    if unit and group.age_unit and unit != group.age_unit:
        raise refuse("system", f"has the age_unit {unit}, but the ages of {group.model} are in {group.age_unit}")
    group = replace(group, age_unit=group.age_unit or unit or "time units")
    units = next((own for own in lives if own.group.scope == "unit"), None)
    unfailed = Sparse(0, Sparse.of(units).exposure) if units else None
    if unfailed and not unfailed.exposure:
        raise NoEstimate("No unit has been in service for any time.")
    field = field_modes(lives, watched[0], aged, partial(component_fits, context, distribution)) if units else {}
    if units and units.failures and not field:  # they name no component, but still stop the product
        field = field_modes([_as_unassigned(units)], watched[0], [], partial(component_fits, context, "weibull"))
    catalogued = [
        row["component"] for row in context.sql("select component from failure_codes where component is not null")
    ]
    diagram = assemble(group.model, field, parts_of(group.model, context.sql(PARTS_SQL)), stated, catalogued, unfailed)
    if not diagram.members:
        return Result(status="no estimate: no functional component has failures or given parameters")
    rolled_up = Product(diagram, context.random, confidence)
    if not units or rolled_up.is_given:
        return results(group, rolled_up, None, Reach(), age, improvement)
    check = Check(units, [mode for modes in field.values() for mode in modes]) if field else None
    reach = Reach(well_observed_age(watched[0]), units.oldest_age, _warranty(product.rows()[0], group.age_unit))
    return results(group, rolled_up, check, reach, age, improvement)


def _as_unassigned(units: LifeData) -> LifeData:
    group = replace(units.group, scope="component", subject="unassigned")
    return LifeData(units.age_from, units.age_to, units.units, units.entry_age, group=group)


def _warranty(row: Mapping[str, Any], age_unit: str | None) -> float | None:
    months = row["warranty_months"]
    exact = {"months": months, "years": months / 12, "weeks": round(months * 52 / 12)} if months else {}
    return exact.get(age_unit or "", row["warranty_days"]) or None
