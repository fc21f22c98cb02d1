"""Simulates the units: where each was built and sold, what was fitted to it, and when its cover ends."""

import numpy as np
import pandas as pd

from relwarehouse.simulation.company.catalogue import CONTRACT_MONTHS, FAMILIES, MARKET_SHARES, MARKETS
from relwarehouse.simulation.company.dates import FIRST_BUILD, LAST_BUILD, add_months, whole_days
from relwarehouse.simulation.company.story import Story


def simulate_units(story: Story, random: np.random.Generator) -> pd.DataFrame:
    """One row for each unit, in the order of building. 4% are never registered, and have no date in `registered`."""
    count = story.units
    build_days = np.sort(random.uniform(0, (LAST_BUILD - FIRST_BUILD).days, count))
    units = pd.DataFrame({"built": FIRST_BUILD.to_datetime64() + whole_days(build_days)})
    units["serial"] = [f"W{4_100_000 + number}" for number in range(count)]
    units["family"] = random.choice(list(FAMILIES), count, p=[family.share for family in FAMILIES.values()])
    variants = random.integers([len(FAMILIES[family].variants) for family in units["family"]])
    units["variant"] = [
        f"{family}-{FAMILIES[family].variants[variant]}"
        for family, variant in zip(units["family"], variants, strict=True)
    ]
    units["plant"] = random.choice(list(MARKET_SHARES), count, p=[0.55, 0.45])
    _add_sales(units, random)
    _add_parts(units, story, random)
    _add_cover(units, story, random)
    return units


def _add_sales(units: pd.DataFrame, random: np.random.Generator) -> None:
    count = len(units)
    markets = {plant: random.choice(MARKETS, count, p=shares) for plant, shares in MARKET_SHARES.items()}
    units["market"] = np.where(units["plant"] == "DE01", markets["DE01"], markets["PL01"])
    dealers = random.integers(1, 11, count)
    units["dealer"] = [f"D-{market}{dealer:02d}" for market, dealer in zip(units["market"], dealers, strict=True)]
    units["customer"] = random.choice(["Restaurant", "Hotel", "Canteen", "Bar"], count)
    units["sold"] = units["built"] + whole_days(5 + random.gamma(2, 28, count))
    registered = units["sold"] + whole_days(random.exponential(6, count))
    units["registered"] = registered.where(random.random(count) > 0.04)
    units["hours_a_day"] = random.lognormal(1.6, 0.4, count)


def _add_parts(units: pd.DataFrame, story: Story, random: np.random.Generator) -> None:
    count, is_second_plant = len(units), units["plant"] == "PL01"
    has_sinotec_board = random.random(count) < np.where(is_second_plant, 0.7, 0.25)
    units["board_supplier"] = np.where(has_sinotec_board, "Sinotec", "Elko")
    valve_made = units["built"] - whole_days(random.uniform(10, 70, count))
    units["valve_batch"] = "VB-" + valve_made.dt.strftime("%y%m") + "-" + random.choice(list("ABC"), count)
    first_day = pd.Timestamp(story.bad_batch_from)
    is_in_period = units["built"].between(first_day, first_day + pd.Timedelta(days=122))
    units.loc[is_in_period & (random.random(count) < 0.22), "valve_batch"] = story.bad_batch
    fix_dates = np.datetime64(story.heater_fix_from) + whole_days(np.where(is_second_plant, 56, 0))
    units["has_heater_fix"] = units["built"] >= fix_dates


def _add_cover(units: pd.DataFrame, story: Story, random: np.random.Generator) -> None:
    """Work out the cover that `master_data.py` states as warranty terms."""
    market, sold = units["market"], units["sold"]
    months = np.select(
        [(market == "GB") & (sold < "2023-01-01"), (market == "ES") & (sold >= "2022-01-01")], [12, 36], 24
    )
    units["has_contract"] = random.random(len(units)) < 0.12
    contract_months = np.where(units["has_contract"], CONTRACT_MONTHS, 0)
    units["cover_end"] = add_months(sold, np.maximum(contract_months, months))
    units["pump_cover_end"] = add_months(sold, np.maximum(contract_months, story.pump_months))
