"""Simulates the claims' items: parts, labour, travel and credit notes, in the dealer's currency."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relwarehouse.simulation.company.catalogue import FAMILIES, RATES_PER_EURO, REPAIRS, SUCCESSORS, SUNDRY_PART
from relwarehouse.simulation.company.story import Story

_EUROS_AN_HOUR = 75


class _Item(NamedTuple):
    item_type: str
    posted: pd.Timestamp
    euros: float
    quantity: float = 1
    part: str = ""
    is_causal: bool = False


def simulate_items(story: Story, claims: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """One row for each item, with its `amount` in its own currency and its worth in `euro_cents`."""
    rows = [
        (claim.claim_id, 10 * number, claim.currency, *item)
        for claim in claims.itertuples()
        for number, item in enumerate(_items_of(claim, story, random), 1)
    ]
    items = pd.DataFrame(rows, columns=["claim_id", "item", "currency", *_Item._fields])
    rates = items["currency"].map(RATES_PER_EURO)
    items["amount"] = [round(amount, 2) for amount in items.pop("euros") * rates]
    # Whole numbers keep the conversion exact: each item on its own, to the cent, with a half rounded away from zero.
    cents, rate_cents = ((column * 100).round().astype("int64") for column in (items["amount"], rates))
    items["euro_cents"] = np.sign(cents) * ((200 * cents.abs() + rate_cents) // (2 * rate_cents))
    return items


def _items_of(claim: Any, story: Story, random: np.random.Generator) -> Iterator[_Item]:
    repair = REPAIRS[claim.component]
    successor, superseded_on = SUCCESSORS.get(repair.part, ("", pd.Timestamp.max))
    part = successor if claim.repaired >= superseded_on else repair.part
    price = repair.price * FAMILIES[claim.family].price_factor
    padding = story.labour_factor if claim.dealer == story.bad_dealer else 1
    hours = round(repair.hours * random.lognormal(0, 0.2) * padding, 1)
    yield _Item("PART", claim.received, price, part=part, is_causal=True)
    yield _Item("LABOUR", claim.received, hours * _EUROS_AN_HOUR, quantity=hours)
    yield _Item("TRAVEL", claim.received, random.uniform(30, 90))
    if claim.component in ("wash pump", "heater") and random.random() < 0.5:
        yield _Item("PART", claim.received, 12, quantity=2, part=SUNDRY_PART)
    if pd.notna(claim.credited):
        yield _Item("CREDIT", claim.credited, -price, quantity=-1, part=part)
