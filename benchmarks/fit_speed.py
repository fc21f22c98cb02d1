"""The parts of speed.py that time fits to counts, in CPU seconds without imports."""

import json
import statistics
import time
from functools import partial
from pathlib import Path

import numpy as np
from measuring import PEERS, SIDES, check_agreement, in_turns, measure, ratio
from scipy.stats import weibull_min

from relwarehouse.plugin import LifeData
from relwarehouse.stats import Lives, fit_many
from relwarehouse_plugins.mixture import mixture as mixture_analyzer

# The Python peers are timed on this many groups, and their time is scaled up.
SAMPLE = 20


def counted_lives(life, random):
    """Rounds lives up to days and censors them evenly over two years. Returns the ages, 1 for a failure, and counts."""
    life, window = np.ceil(np.minimum(life, 1e6)), random.integers(1, 731, len(life))
    keys, counts = np.unique(2 * np.minimum(life, window) + (life <= window), return_counts=True)
    return keys // 2, (keys % 2).astype(int), counts


def write_groups(path, groups):
    lines = (
        f"{number},{age},{failed},{units}\n"
        for number, group in enumerate(groups)
        for age, failed, units in zip(*group, strict=True)
    )
    path.write_text("group,age,failed,units\n" + "".join(lines))
    return path


def timed(work):
    """The CPU seconds and the answers of `work`, in the same form as the peers print theirs."""
    started = time.process_time()
    answers = work()
    return {"seconds": time.process_time() - started, "answers": answers}


def peer(*command):
    return json.loads(measure(*command).output)


def seconds(results, scale=1):
    return [result["seconds"] * scale for result in results]


def groups(settings):
    """1,000 groups of 10,000 units, Weibull and lognormal with bounds on the parameters and B10, in CPU seconds."""
    random = np.random.default_rng(1)
    shapes = random.uniform(0.8, 3, 1_000)
    counts = [counted_lives(450 * 50 ** (1 / shape) * random.weibull(shape, 10_000), random) for shape in shapes]

    def fitted(bounds):
        lives = [Lives(age, np.where(failed, age, np.inf), units) for age, failed, units in counts]
        fits = [fit_many(lives, name, bounds=bounds) for name in ("weibull", "lognormal")]
        figures = [[(fit.parameters(), fit.b_life(0.1)) for fit in of_distribution] for of_distribution in fits]
        return [
            [weibull["shape"].value, lognormal["sigma"].value]
            for (weibull, _), (lognormal, _) in zip(*figures, strict=True)
        ]

    ours = fitted("wald")  # imports are not timed
    sides = {bounds: partial(timed, partial(fitted, bounds)) for bounds in ("wald", "likelihood")}
    if settings.rscript:
        path = write_groups(Path(settings.scratch, "groups.csv"), counts)
        sides["R"] = partial(peer, settings.rscript, SIDES / "peers.R", path)
    if settings.peers:
        path = write_groups(Path(settings.scratch, "sample.csv"), counts[:SAMPLE])
        sides |= {name: partial(peer, settings.peers, SIDES / "peers.py", name, "groups", path) for name in PEERS}
    results = in_turns(settings.repeats, **sides)
    wald, likelihood = seconds(results.pop("wald")), seconds(results.pop("likelihood"))
    print(f"  relwarehouse: Wald {statistics.median(wald):.3g}, likelihood-ratio {statistics.median(likelihood):.3g}")
    for name, theirs in results.items():
        size = len(theirs[0]["answers"])
        spent = seconds(theirs, len(counts) / size)
        print(
            f"  {name} {statistics.median(spent):.3g} (from {size} groups): "
            f"ratio {ratio(spent, wald)} to Wald, {ratio(spent, likelihood)} to likelihood"
        )
        check_agreement(name, ours[:size], theirs[0]["answers"], 1e-3)


def mixture(settings):
    """Two Weibulls in 1,000,000 units, in CPU seconds. relwarehouse tries three forms, from several starts each."""
    random = np.random.default_rng(1)
    life = np.where(random.random(10**6) < 0.02, 40 * random.weibull(1.2, 10**6), 1_800 * random.weibull(2.5, 10**6))
    age, failed, units = counts = counted_lives(life, random)

    def fitted():
        result = mixture_analyzer(LifeData(age, np.where(failed, age, np.inf), units))
        return next(row.log_likelihood for row in result.tables["mixture_fits"] if row.form == "mixture")

    ours, sides = fitted(), {"ours": partial(timed, fitted)}
    if settings.peers:
        path = write_groups(Path(settings.scratch, "mixture.csv"), [counts])
        sides["surpyval"] = partial(peer, settings.peers, SIDES / "peers.py", "surpyval", "mixture", path)
    results = in_turns(settings.repeats, **sides)
    our_seconds = seconds(results["ours"])
    print(f"  relwarehouse {statistics.median(our_seconds):.3g}, log-likelihood {ours:.3f}")
    if settings.peers:
        spent, parts = seconds(results["surpyval"]), results["surpyval"][0]["answers"]
        weibulls = [(weight, weibull_min(shape, scale=scale)) for weight, scale, shape in parts]
        theirs = units @ np.log(
            sum(weight * np.where(failed, weibull.pdf(age), weibull.sf(age)) for weight, weibull in weibulls)
        )
        print(
            f"  surpyval {statistics.median(spent):.3g}, log-likelihood {theirs:.3f}: ratio {ratio(spent, our_seconds)}"
        )
        assert ours > theirs - 1e-3
