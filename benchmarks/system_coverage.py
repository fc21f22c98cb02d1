"""How often the bounds of `system` contain the true share failed, and how often `fmea` finds the worst failure mode.

The fleets are simulated. The analyzers' own code runs on arrays like those that the warehouse would give it.
Usage: python benchmarks/system_coverage.py [FLEETS]
"""

import math
import sys
from statistics import NormalDist

import numpy as np

from relwarehouse.plugin import Context, Group, LifeData, Records
from relwarehouse.stats import fit_many
from relwarehouse_plugins._common.covers import BASE_COVER, Covers, CoverWindows
from relwarehouse_plugins._common.regrouped_lives import first_lives, joined
from relwarehouse_plugins.fmea.occurrence import field_rate, occurrence_rating
from relwarehouse_plugins.system.assembly import assemble
from relwarehouse_plugins.system.field_modes import fit_modes
from relwarehouse_plugins.system.reliability import ProductReliability
from relwarehouse_plugins.system.settings import configured_blocks

YEAR, COVER = 365, 730
# Each failure code's component, Weibull shape and scale in days. Early failures give `board` the most claims in a young
# fleet, although `bearing` is the worst at one year.
MODES = {
    "leak": ("pump", 0.5, 3e6),
    "wear": ("pump", 3.0, 1500),
    "bearing": ("fan", 2.5, 1200),
    "board": ("board", 0.6, 130_000),
    "drift": ("sensor", 1.4, 10_000),  # lognormal: sigma and median
    "stuck": ("valve", 1.5, 30_000),
    "crack": ("frame", 1.0, 900_000),
}
REDUNDANT = {"blocks": {"pair": {"parallel": ["fan", "board"]}}}
# Each fleet's units, and the number of days over which they were sold.
FLEETS = {"small": (600, 900), "young": (5_000, 450), "large": (30_000, 900)}
CHECKS = (
    "covered, in series",
    "covered, with redundancy",
    "worst mode has the highest rate",
    "has the highest rating",
    "has the most failures",
    "its true rate is covered",
)


def simulate(random, units, days):
    """The observation windows, and the first failures of each code and component in whole days. Units are repaired."""
    ends = np.minimum(random.integers(1, days + 1, units), COVER).astype(float)
    ages, counts = np.unique(ends, return_counts=True)
    windows = Records({"entry_age": np.zeros(len(ages)), "end_age": ages, "units": counts.astype(float)})
    codes = {}
    for number, (code, (_, shape, scale)) in enumerate(MODES.items()):
        life = np.ceil(scale * (random.lognormal(0, shape, units) if code == "drift" else random.weibull(shape, units)))
        unit = np.flatnonzero(life <= ends)
        ones = np.ones(len(unit))
        columns = {"claim": number * units + unit, "unit": unit, "used": ones, "units": ones, "cost": ones}
        columns |= {"age_from": np.where(life[unit] > 1, life[unit], 0), "age_to": life[unit]}
        columns |= {"entry_age": 0 * ones, "end_age": ends[unit], "base_end_age": ends[unit]}
        codes[code] = Records(columns, group=Group(scope="failure_code", subject=code))
    components = [
        Records(joined([codes[c] for c in MODES if MODES[c][0] == name]), group=Group(scope="component", subject=name))
        for name in dict.fromkeys(component for component, _, _ in MODES.values())
    ]
    return windows, [claims for claims in (*codes.values(), *components) if len(claims)]


def life_data(windows, claims):
    """One subject's first lives, with equal rows added up as in the life table."""
    lives = first_lives(windows, joined([claims]))
    rows = np.stack([lives.age_from, lives.age_to], axis=1)
    rows, merged_row = np.unique(rows, axis=0, return_inverse=True)
    return LifeData(*rows.T, np.bincount(merged_row, lives.units), group=claims.group)


def fit_context(lives):
    """A context with the rows that `fit` would have stored: its default distributions, and the best by AICc."""
    rows = []
    for subject, *fits in zip(
        lives, *(fit_many(lives, name) for name in ("weibull", "lognormal", "exponential")), strict=True
    ):
        best = min((fit for fit in fits if fit.status == "ok"), key=lambda fit: fit.aicc, default=None)
        rows += [
            vars(subject.group)
            | {"distribution": fit.distribution, "method": "mle", "aicc": fit.aicc, "status": fit.status}
            | {
                "best": fit is best,
                "chosen": fit is best,
                "lives": "first",
                "fixed_shape": None,
                "fixed_threshold": None,
            }
            for fit in fits
        ]
    return Context(results={"life_fits": rows})


def true_shares():
    """The true shares failed at one year: for each code, and for the product in series and with the redundant pair."""
    failed = {code: -math.expm1(-((YEAR / scale) ** shape)) for code, (_, shape, scale) in MODES.items()}
    _, sigma, median = MODES["drift"]
    failed["drift"] = NormalDist(math.log(median), sigma).cdf(math.log(YEAR))
    others = math.prod(1 - share for code, share in failed.items() if code not in ("bearing", "board"))
    pairs = (1 - failed["bearing"]) * (1 - failed["board"]), 1 - failed["bearing"] * failed["board"]
    return failed, [1 - others * pair for pair in pairs]


def trial(random, units, days):
    """Simulates one fleet, and returns true or false for each of `CHECKS`."""
    failed, truths = true_shares()
    windows, aged_claims = simulate(random, units, days)
    lives = [life_data(windows, claims) for claims in aged_claims]
    context = fit_context(lives)
    modes = fit_modes(lives, CoverWindows(Covers(), {BASE_COVER: windows}), aged_claims, context, "chosen")
    outcome = []
    for settings, truth in zip(({}, REDUNDANT), truths, strict=True):
        product = ProductReliability(assemble("M", modes, {}, configured_blocks(settings, "M")), random)
        product.estimate_variances(age := np.array([float(YEAR)]))
        _, lower, upper = -np.expm1(-np.concatenate(product.hazard_bounds(age)))
        outcome.append(lower <= truth <= upper)
    codes = [subject for subject in lives if subject.group.scope == "failure_code"]
    rates, worst = {subject.group.subject: field_rate(subject, YEAR) for subject in codes}, max(failed, key=failed.get)
    top = max(rates, key=lambda code: rates[code].value)
    return [
        *outcome,
        top == worst,
        occurrence_rating(rates[top].value) == occurrence_rating(rates[worst].value),
        max(codes, key=lambda subject: subject.failures).group.subject == worst,
        rates[worst].lower <= 1000 * failed[worst] <= rates[worst].upper,
    ]


if __name__ == "__main__":
    fleets = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"{fleets} simulated fleets each; true shares failed at one year: {true_shares()}")
    print("fleet", *CHECKS, sep=" | ")
    for seed, (name, (units, days)) in enumerate(FLEETS.items()):
        random = np.random.default_rng(seed)
        shares = np.mean([trial(random, units, days) for _ in range(fleets)], axis=0)
        print(f"{name} ({units:,} units)", *(f"{share:.1%}" for share in shares), sep=" | ", flush=True)
