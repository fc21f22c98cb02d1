"""The alerts in sentences."""

import math
from collections.abc import Sequence
from dataclasses import replace

from relwarehouse.plugin import Finding, Group, counted, listed, money, number
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins.early_warning.tables import Alert, AttributeAlert, NewMode


def too_few_months(fleet: Fleet) -> Finding:
    text = (
        f"{fleet.group.label}: early warning was not run, because it needs units in service from two production months."
    )
    return Finding(text, "trust")


def scope_not_selected(fleet: Fleet) -> Finding:
    text = (
        f"{fleet.group.label}: early warning was not run, because it works at the scope {fleet.finest_scope}, "
        "which was not selected."
    )
    return Finding(text, "trust", warning=True)


def units_not_named(fleet: Fleet) -> Finding:
    text = (
        f"{fleet.group.label}: the alerts name no lots, serial numbers or attributes, because only counts came from "
        "Spark."
    )
    return Finding(text, "trust")


def no_alerts(fleet: Fleet) -> Finding:
    return Finding(f"{fleet.group.label}: no production month has significantly more failures than expected.", "alerts")


def of_alert(group: Group, alert: Alert, fleet: Fleet) -> Finding:
    serials = f" (serials {alert.serial_from} to {alert.serial_to})" if alert.serial_from else ""
    ages = f" from month {alert.from_month} in service onward" if alert.from_month > 1 else ""
    sentences = [
        f"{group.label}: units built in {alert.production_month:%Y-%m}{serials} had {alert.observed:,.0f} failures{ages}, "
        f"where {number(alert.expected, 2)} were expected."
    ]
    if fleet.has_costs:
        sentences.append(f"The excess failures have cost {money(alert.excess_cost or 0, fleet.currency)} so far.")
    elif fleet.lacks_rates:
        sentences.append("Their cost is not known, because an exchange rate is missing.")
    sentences.append(f"The problem was first detectable on {alert.first_seen}.")
    if alert.stands_out:
        sentences.append(f"One attribute stands out: {alert.stands_out}.")
    return Finding(" ".join(sentences), "alerts", -alert.rank)


def of_attribute(group: Group, alert: AttributeAlert, fleets: Sequence[Fleet]) -> Finding:
    label = replace(group, model=listed(fleet.group.model for fleet in fleets)).label
    months = f"{alert.built_from:%Y-%m}" + (f" to {alert.built_to:%Y-%m}" if alert.built_to > alert.built_from else "")
    text = (
        f"{label}: the {counted(alert.units, 'unit')} with {alert.attribute} {alert.value}, built in {months}, had "
        f"{alert.observed:,.0f} failures, where {number(alert.expected, 2)} were expected from the other units of the "
        "same months."
    )
    if all(fleet.has_costs for fleet in fleets):
        text += f" The excess failures have cost {money(alert.excess_cost or 0, fleets[0].currency)} so far."
    # It names a cause, so it comes before the production months, whose ranks are negative.
    return Finding(text, "alerts", alert.observed / max(alert.expected, 1))


def of_new_mode(group: Group, mode: NewMode) -> Finding:
    text = (
        f"{group.label}: this is a new failure mode. All {mode.observed:,.0f} failures are on units built from "
        f"{mode.first_month:%Y-%m}, in {counted(mode.months, 'production month')}, and no earlier unit had one at the "
        f"same ages. The first was known on {mode.first_known}."
    )
    return Finding(text, "alerts", math.sqrt(mode.observed))
