"""A simulated maker of commercial dishwashers, whose records are exported as an ERP and a dealer portal would.

Builds, registrations and fitted parts come from three systems. A claim is a header and its items, in four currencies,
with credit notes months later. Cover depends on the market, the sale date, the component and the contract.

Failures are simulated far past the last export, so the true reserve is what then happens, and carries chance.
"""

import json
from dataclasses import asdict
from pathlib import Path

from relwarehouse.simulation.company.dates import FIRST_BUILD, MONTH_ENDS, OVERLAP_FROM
from relwarehouse.simulation.company.exports import write_exports
from relwarehouse.simulation.company.records import Company, simulate_company
from relwarehouse.simulation.company.story import Story
from relwarehouse.simulation.company.truth import Truth, truth_at

__all__ = ["Company", "Story", "Truth", "simulate_company", "truth_at", "write_company", "write_exports"]


def write_company(folder: Path, story: Story) -> dict[str, Truth]:
    """Write two months' exports and `truth.json`, and return the truth by the name of each month's folder.

    `2024-10` has all history. `2024-11` has the next month's exports, which overlap it by two months.
    """
    company = simulate_company(story)
    truths = {}
    for (month, month_end), since in zip(MONTH_ENDS.items(), (FIRST_BUILD, OVERLAP_FROM), strict=True):
        write_exports(company, folder / month, month_end, since)
        truths[month] = truth_at(company, month_end)
    figures = {"story": asdict(story), **{month: asdict(truth) for month, truth in truths.items()}}
    (folder / "truth.json").write_text(json.dumps(figures, indent=1), encoding="utf-8")
    return truths
