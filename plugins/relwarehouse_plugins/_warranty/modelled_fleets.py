"""Reads fleets with all that the model of claim rates takes from outside them: other models and engineers' choices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from relwarehouse.plugin import Context, Records
from relwarehouse_plugins._warranty.borrowing import Kin, with_lenders
from relwarehouse_plugins._warranty.fleet import Choice, Fleet
from relwarehouse_plugins._warranty.inputs import FleetKey, fleet_key, read_fleets, selected_keys

_KIN = "select model, predecessor, family from models where predecessor is not null or family is not null"
_CHOICES = (
    "select model, coalesce(subject, 'all') as subject, lower(distribution) as distribution, shape from fit_choices"
)


def modelled_fleets(
    context: Context, as_of: date | None = None, *, optional: bool = False, prices: str = "future"
) -> dict[FleetKey, Fleet]:
    """Like `read_fleets`. A fleet borrows from the other models whether they are selected or not."""
    kin = {row["model"]: Kin(row["predecessor"], row["family"]) for row in context.sql(_KIN)}
    choices: dict[str, dict[str, Choice]] = defaultdict(dict)
    for row in context.sql(_CHOICES):
        choices[row["model"]][row["subject"]] = Choice(row["distribution"], row["shape"])
    fleets, by_group = read_fleets(context, as_of, optional=optional), defaultdict(list)
    for (model, group_value), fleet in fleets.items():
        by_group[group_value].append(replace(fleet, choices=choices[model], prices=prices))
    modelled = {fleet_key(fleet.group): fleet for group in by_group.values() for fleet in with_lenders(group, kin)}
    return {key: modelled[key] for key in fleets}


def selected_modelled_fleets(selected: Sequence[Records], context: Context, prices: str = "future") -> list[Fleet]:
    keys = selected_keys(selected)
    return [fleet for key, fleet in modelled_fleets(context, prices=prices).items() if key in keys] if keys else []
