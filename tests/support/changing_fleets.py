"""A small simulator of fleets with lots, seasons and changes, whose future is known."""

import numpy as np
import pandas as pd

from warranty_helpers import load_frames

AS_OF, COVER_DAYS = np.datetime64("2025-06-30"), 730


def month_number(days):
    """Months from that of AS_OF; negative before it."""
    return (days.astype("datetime64[M]") - AS_OF.astype("datetime64[M]")).astype(int)


def simulate(
    seed, model="M", *, units=12_000, months=30, per_unit=0.2, shape=1.0, lot=None, month=None, inflation=0.0, batch=1.0
):
    """Tables for `load_frames`, and the true reserve. Each unit is sold 30 days after it is built.

    `lot` and `month` give the factor on the rate for a month number of production and of failure. `batch` is the factor
    for the units with the batch B1, which are a fifth of those built in four months.
    """
    random = np.random.default_rng(seed)
    built = AS_OF - 30 - random.integers(0, round(months * 30.44), units)
    sold, serial, lots = built + 30, np.char.add(f"{model}-", np.arange(units).astype(str)), month_number(built)
    batches = np.where(
        (lots // 4 == -3) & (random.random(units) < 0.2), "B1", np.char.add("A", (lots // 4).astype(str))
    )
    month, factor = month or np.ones_like, (lot or np.ones_like)(lots) * np.where(batches == "B1", batch, 1)
    peak = month(np.arange(-months - 2, 26)).max()
    unit = np.repeat(np.arange(units), random.poisson(per_unit * peak * factor))
    failed = sold[unit] + np.ceil(COVER_DAYS * random.random(len(unit)) ** (1 / shape)).astype(int)
    is_kept = random.random(len(unit)) < month(month_number(failed)) / peak
    cost = 200 * random.lognormal(-0.08, 0.4, len(unit)) * (1 + inflation) ** ((failed - AS_OF).astype(int) / 365.25)
    reported = failed + random.geometric(1 / 15, len(unit)) - 1
    claims = pd.DataFrame(
        {
            "serial": serial[unit],
            "failure_date": failed,
            "report_date": reported,
            "component": "pump",
            "cost": cost.round(2),
        }
    )
    known = claims[is_kept & (reported <= AS_OF)].reset_index(drop=True)
    tables = {
        "models": pd.DataFrame({"model": [model], "observed_to": AS_OF}),
        "warranties": pd.DataFrame({"model": [model], "months": 24}),
        "units": pd.DataFrame(
            {"serial": serial, "model": model, "production_date": built, "sale_date": sold, "pump_batch": batches}
        ),
        "claims": known.assign(claim_id=[f"{model}-C{number}" for number in known.index]),
    }
    return tables, cost[is_kept & (reported > AS_OF)].sum()


def load_fleets(warehouse, *fleets):
    """Loads the tables of one or more simulated fleets."""
    return load_frames(warehouse, **{kind: pd.concat([tables[kind] for tables in fleets]) for kind in fleets[0]})


def varying(seed, sd):
    """A `lot` or `month` whose factors are lognormal."""
    factors = np.random.default_rng(seed).lognormal(-(sd**2) / 2, sd, 100)
    return lambda months: factors[months + 50]
