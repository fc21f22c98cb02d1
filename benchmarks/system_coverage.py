"""Do the system's bounds hold the truth, and does the FMEA find the worst mode? On simulated fleets.

Usage: system_coverage.py [FLEETS]. It runs the analyzers' own code on arrays, as the warehouse would hand them over.
"""

import math
import sys
from statistics import NormalDist

import numpy as np

from relwarehouse.plugin import Context, Group, LifeData, Records
from relwarehouse.stats import fit_many
from relwarehouse_plugins._common.regrouped_lives import first_lives, joined
from relwarehouse_plugins.fmea.occurrence import field_rate, rating
from relwarehouse_plugins.system.assembly import assemble
from relwarehouse_plugins.system.component_fits import component_fits
from relwarehouse_plugins.system.field_modes import field_modes
from relwarehouse_plugins.system.reliability import Product
from relwarehouse_plugins.system.settings import stated_blocks

YEAR, COVER = 365, 730
# Code: component, and Weibull shape and scale in days. Early failures give `board` the most claims in a young fleet,
# while `bearing` is the worst at one year.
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
# Name: units, and the days over which they were sold.
FLEETS = {"small": (600, 900), "young": (5_000, 450), "large": (30_000, 900)}


def simulate(random, units, days):
    """Each mode's first failures among repaired units, in whole days."""
    ends = np.minimum(random.integers(1, days + 1, units), COVER).astype(float)
    ages, counts = np.unique(ends, return_counts=True)
    watched = Records({"entry_age": np.zeros(len(ages)), "end_age": ages, "units": counts.astype(float)})
    codes = {}
    for number, (code, (_, shape, scale)) in enumerate(MODES.items()):
        life = np.ceil(scale * (random.lognormal(0, shape, units) if code == "drift" else random.weibull(shape, units)))
        unit = np.flatnonzero(life <= ends)
        ones = np.ones(len(unit))
        columns = {"claim": number * units + unit, "unit": unit, "used": ones, "units": ones, "cost": ones}
        columns |= {"age_from": np.where(life[unit] > 1, life[unit], 0), "age_to": life[unit]}
        columns |= {"entry_age": 0 * ones, "end_age": ends[unit]}
        codes[code] = Records(columns, group=Group(scope="failure_code", subject=code))
    components = [
        Records(joined([codes[c] for c in MODES if MODES[c][0] == name]), group=Group(scope="component", subject=name))
        for name in dict.fromkeys(component for component, _, _ in MODES.values())
    ]
    return watched, [own for own in (*codes.values(), *components) if len(own)]


def life_data(watched, aged):
    own = first_lives(watched, joined([aged]))
    rows = np.stack([own.age_from, own.age_to], axis=1)
    rows, owner = np.unique(rows, axis=0, return_inverse=True)
    return LifeData(*rows.T, np.bincount(owner, own.units), group=aged.group)


def fit_context(lives):
    """What `fit` would have stored: the usual distributions, and the best of them by AICc."""
    rows = []
    for own, *fits in zip(
        lives, *(fit_many(lives, name) for name in ("weibull", "lognormal", "exponential")), strict=True
    ):
        best = min((one for one in fits if one.status == "ok"), key=lambda one: one.aicc, default=None)
        rows += [
            vars(own.group)
            | {"distribution": one.distribution, "method": "mle", "aicc": one.aicc, "status": one.status}
            | {
                "best": one is best,
                "chosen": one is best,
                "lives": "first",
                "fixed_shape": None,
                "fixed_threshold": None,
            }
            for one in fits
        ]
    return Context(results={"life_fits": rows})


def true_shares():
    failed = {code: -math.expm1(-((YEAR / scale) ** shape)) for code, (_, shape, scale) in MODES.items()}
    _, sigma, median = MODES["drift"]
    failed["drift"] = NormalDist(math.log(median), sigma).cdf(math.log(YEAR))
    others = math.prod(1 - share for code, share in failed.items() if code not in ("bearing", "board"))
    pairs = (1 - failed["bearing"]) * (1 - failed["board"]), 1 - failed["bearing"] * failed["board"]
    return failed, [1 - others * pair for pair in pairs]


def trial(random, units, days):
    failed, truths = true_shares()
    watched, aged = simulate(random, units, days)
    lives = [life_data(watched, own) for own in aged]
    context = fit_context(lives)
    field = field_modes(lives, watched, aged, lambda groups: component_fits(context, "chosen", groups))
    outcome = []
    for settings, truth in zip(({}, REDUNDANT), truths, strict=True):
        product = Product(assemble("M", field, {}, stated_blocks(settings, "M")), random)
        product.weigh_uncertainty(age := np.array([float(YEAR)]))
        _, lower, upper = -np.expm1(-np.concatenate(product.hazard_bounds(age)))
        outcome.append(lower <= truth <= upper)
    codes = [own for own in lives if own.group.scope == "failure_code"]
    rates, worst = {own.group.subject: field_rate(own, YEAR) for own in codes}, max(failed, key=failed.get)
    top = max(rates, key=lambda code: rates[code].value)
    return [
        *outcome,
        top == worst,
        rating(rates[top].value) == rating(rates[worst].value),
        max(codes, key=lambda own: own.failures).group.subject == worst,
        rates[worst].lower <= 1000 * failed[worst] <= rates[worst].upper,
    ]


if __name__ == "__main__":
    fleets = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"{fleets} simulated fleets each; true shares failed at one year: {true_shares()}")
    print(
        "fleet | series bounds | redundant bounds | worst mode by rate | by rating | by raw count | its rate's bounds"
    )
    for seed, (name, (units, days)) in enumerate(FLEETS.items()):
        random = np.random.default_rng(seed)
        shares = np.mean([trial(random, units, days) for _ in range(fleets)], axis=0)
        print(f"{name} ({units:,} units)", *(f"{share:.1%}" for share in shares), sep=" | ", flush=True)
