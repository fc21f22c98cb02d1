"""Simulates all that ever happens to the company's units, which the exports then show only in part."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relwarehouse.simulation.company.claims import simulate_claims
from relwarehouse.simulation.company.failures import simulate_failures
from relwarehouse.simulation.company.items import simulate_items
from relwarehouse.simulation.company.story import Story
from relwarehouse.simulation.company.units import simulate_units


@dataclass(frozen=True)
class Company:
    """A story's records, future ones included. A claim's `unit` is its row in `units`."""

    story: Story
    units: pd.DataFrame
    claims: pd.DataFrame
    items: pd.DataFrame


def simulate_company(story: Story) -> Company:
    # Every step draws from this one stream, so adding or moving a draw changes all the records of a seed.
    random = np.random.default_rng(story.seed)
    units = simulate_units(story, random)
    claims = simulate_claims(story, units, simulate_failures(story, units, random), random)
    return Company(story, units, claims, simulate_items(story, claims, random))
