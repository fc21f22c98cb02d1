"""Simulates the claims' headers: which failures are claimed, what else is claimed, and how each claim is handled."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relwarehouse.simulation.company.catalogue import CAMPAIGN_COMPONENT, CURRENCIES, LIVES, OTHER_CODE, REPAIRS
from relwarehouse.simulation.company.dates import whole_days
from relwarehouse.simulation.company.story import Story


def simulate_claims(
    story: Story, units: pd.DataFrame, failures: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    """One row for each claim that will ever be made, in the order of receipt."""
    claims = pd.concat(
        [_claimed_failures(units, failures, random), *_claims_without_failure(story, units, random)], ignore_index=True
    )
    claims = claims.join(units[["serial", "family", "dealer", "market", "built", "sold", "hours_a_day"]], on="unit")
    _add_handling_dates(claims, random)
    _add_dealers_entries(claims, random)
    claims = claims.sort_values("received", ignore_index=True)
    claims["claim_id"] = [str(700_000_001 + number) for number in range(len(claims))]
    return claims


def _claimed_failures(units: pd.DataFrame, failures: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Every failure under cover, and as goodwill 35% of the failures in the 180 days after it."""
    covers = failures.join(units[["cover_end", "pump_cover_end"]], on="unit")
    cover_end = covers["cover_end"].where(failures["component"] != "wash pump", covers["pump_cover_end"])
    is_covered = failures["failed"] <= cover_end
    gets_goodwill = (failures["failed"] <= cover_end + whole_days(180)) & (random.random(len(failures)) < 0.35)
    claims = failures.assign(claim_type=np.where(is_covered, "Warranty", "Goodwill"), is_rejected=False)
    return claims.loc[is_covered | gets_goodwill]


def _claims_without_failure(story: Story, units: pd.DataFrame, random: np.random.Generator) -> list[pd.DataFrame]:
    """The bad dealer's inventions, a campaign that ended in 2022, repairs before delivery, and claims that are rejected."""
    invented = units[units["dealer"] == story.bad_dealer].sample(frac=story.phantom_share, random_state=random)
    is_in_campaign = units["built"].between("2021-03-01", "2021-08-31") & (units["family"] == "HD")
    recalled = units[is_in_campaign].sample(frac=0.85, random_state=random)
    undelivered = units.sample(frac=0.008, random_state=random)
    rejected = units.sample(frac=0.015, random_state=random)
    cheap_components = ["door seal", "dosing pump", "inlet valve"]
    usual_components = [component for component in LIVES if component != "rinse arm"]
    return [
        _claims_on(
            invented,
            random.choice(cheap_components, len(invented)),
            invented["sold"] + whole_days(random.uniform(30, 725, len(invented))),
            "Warranty",
        ),
        _claims_on(
            recalled,
            CAMPAIGN_COMPONENT,
            np.datetime64("2022-03-01") + whole_days(random.uniform(0, 180, len(recalled))),
            "Campaign",
        ),
        _claims_on(undelivered, "door seal", undelivered["sold"] - whole_days(2), "Pre-delivery"),
        _claims_on(
            rejected,
            random.choice(usual_components, len(rejected)),
            rejected["sold"] + whole_days(random.uniform(10, 700, len(rejected))),
            "Warranty",
        ).assign(is_rejected=True),
    ]


def _claims_on(units: pd.DataFrame, component: ArrayLike, failed: ArrayLike, claim_type: str) -> pd.DataFrame:
    claims = pd.DataFrame({"unit": units.index, "component": component, "failed": np.asarray(failed)})
    return claims.assign(claim_type=claim_type, is_rejected=False)


def _add_handling_dates(claims: pd.DataFrame, random: np.random.Generator) -> None:
    """A claim is pending from `received` until `decided`. For 4%, the part is `credited` months later."""
    count = len(claims)
    claims["repaired"] = claims["failed"] + whole_days(random.exponential(2, count))
    claims["received"] = claims["repaired"] + whole_days(1 + random.exponential(16, count))
    claims["decided"] = claims["received"] + whole_days(1 + random.exponential(12, count))
    credited = claims["decided"] + whole_days(random.uniform(20, 240, count))
    claims["credited"] = credited.where((random.random(count) < 0.04) & ~claims["is_rejected"])


def _add_dealers_entries(claims: pd.DataFrame, random: np.random.Generator) -> None:
    """Dealers code a quarter of their claims as Other, and leave the hour meter out of 15%."""
    count, repairs = len(claims), [REPAIRS[component] for component in claims["component"]]
    claims["currency"] = claims["market"].map(CURRENCIES)
    claims["code"] = [repair.code for repair in repairs]
    claims.loc[(random.random(count) < 0.25) & (claims["claim_type"] != "Campaign"), "code"] = OTHER_CODE
    wordings = random.integers([len(repair.texts) for repair in repairs])
    texts = [repair.texts[wording].split("|") for repair, wording in zip(repairs, wordings, strict=True)]
    claims[["complaint", "cause", "correction"]] = pd.DataFrame(texts)
    hours = (claims["failed"] - claims["sold"]).dt.days.clip(lower=0) * claims["hours_a_day"]
    claims["hour_meter"] = hours.round().where(random.random(count) > 0.15).astype("Int64")
