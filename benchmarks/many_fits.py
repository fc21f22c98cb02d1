"""CPU time to fit 1,000 simulated groups of about 1,500 rows, with their parameters and B-lives. Usage: many_fits.py."""

import time

import numpy as np

from relwarehouse.stats import Lives, fit_many

DAYS = np.arange(1.0, 1_351)


def group(random):
    ages = np.ceil(1_000 * random.random(random.choice([4, 20, 100, 500])) ** 0.7)
    units = np.append(np.ones(len(ages)), np.full(len(DAYS), 80))
    return Lives(np.append(ages, DAYS), np.append(ages, DAYS * np.inf), units)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    groups = [group(random) for _ in range(1_000)]
    fit_many(groups[:1], "lognormal")  # imports SciPy
    for bounds in ("wald", "likelihood"):
        started = time.process_time()
        for name in ("weibull", "lognormal"):
            for fit in fit_many(groups, name, bounds=bounds):
                fit.parameters(), fit.life_curve([0.01, 0.05, 0.1, 0.15, 0.5]), fit.mean()
        print(f"Weibull and lognormal, {bounds} bounds: {time.process_time() - started:.1f} s")
