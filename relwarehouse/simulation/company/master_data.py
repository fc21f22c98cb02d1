"""The small tables that are exported whole every month: terms, codes, exchange rates and parts."""

from relwarehouse.simulation.company.catalogue import (
    CAMPAIGN_COMPONENT,
    OTHER_CODE,
    RATES_PER_EURO,
    REPAIRS,
    SUCCESSORS,
    SUNDRY_PART,
)
from relwarehouse.simulation.company.story import Story


def master_data(story: Story) -> dict[str, list[str]]:
    """The lines of each CSV file, by the file's name."""
    return {
        "Warranty_terms.csv": _terms(story),
        "Damage_codes.csv": _codes(),
        "FX_rates.csv": ["Currency,Per EUR", *(f"{currency},{rate}" for currency, rate in RATES_PER_EURO.items())],
        "Parts.csv": _parts(),
    }


def _terms(story: Story) -> list[str]:
    return [
        "Market,Component,Sold From,Sold To,Months",
        *(f"{market},,,,24" for market in ("DE", "IT", "SE", "AE")),
        "GB,,,2022-12-31,12",
        "GB,,2023-01-01,,24",
        "ES,,,2021-12-31,24",
        "ES,,2022-01-01,,36",
        f",wash pump,,,{story.pump_months}",
    ]


def _codes() -> list[str]:
    lines = ["Damage Code,Description,Component"]
    for component, repair in REPAIRS.items():
        if repair.code != OTHER_CODE:
            description = "Campaign FC-22-01" if component == CAMPAIGN_COMPONENT else f"{component} failure"
            lines.append(f"{repair.code},{description},{component}")
    return [*lines, f"{OTHER_CODE},Other,"]


def _parts() -> list[str]:
    lines = [f"{SUNDRY_PART},,,"]
    for component, repair in REPAIRS.items():
        if repair.part in SUCCESSORS:
            successor, superseded_on = SUCCESSORS[repair.part]
            lines += [f"{repair.part},{component},{successor},{superseded_on:%Y-%m-%d}", f"{successor},{component},,"]
        else:
            lines.append(f"{repair.part},{component},,")
    return ["Part Number,Assembly,Replaced By,Replaced On", *sorted(lines)]
