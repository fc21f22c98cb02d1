"""A repairable system is not at risk in a gap of its observation."""

import random
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

from helpers import rows, write_table
from relwarehouse import RelwarehouseError

STRETCHES = "A,0,40,1 / A,40,100,0 / A,200,250,1 / A,250,300,0 / B,0,150,1 / B,150,300,0 / C,0,300,0"
EVENTS = "A,40,failure / A,100,end / A,200,start / A,250,failure / A,300,end / B,150,failure / B,300,end / C,300,end"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"system,start,stop,event / {STRETCHES}", {"map": {"stop": "age"}}),
        (f"id,tstart,tstop,status / {STRETCHES}", {}),
        (f"system,age,event / {EVENTS}", {}),
    ],
)
def test_three_systems_by_hand(warehouse, text, options):
    warehouse.load("events", write_table("events.csv", text), **options)
    results = warehouse.analyze("nhpp")
    assert results["mcf"].at_risk.tolist() == [3, 2, 3]
    assert results["mcf"].mcf.tolist() == pytest.approx([1 / 3, 5 / 6, 7 / 6])
    pooled = results["nhpp_fits"].iloc[0]
    assert (pooled.systems, pooled.cumulative_mtbf) == (3, pytest.approx(800 / 3))


def test_the_curve_its_variance_and_the_fit_equal_a_plain_loop(warehouse):
    chance, windows, failures = random.Random(3), {}, {}
    for system in range(12):
        edges = sorted(chance.sample(range(1000), 2 * chance.randint(1, 3)))
        windows[system] = list(zip(edges[::2], edges[1::2], strict=True))
        failures[system] = [age for age in range(1000) if chance.random() < (0.002 * system if system != 5 else 0)]
        failures[system] = [age for age in failures[system] if any(a < age < b for a, b in windows[system])]
    lines = [
        f"{system},{start},{stop},{int(stop < end)}"
        for system in windows
        for entry, end in windows[system]
        for start, stop in pairwise([entry, *(age for age in failures[system] if entry < age < end), end])
    ]
    chance.shuffle(lines)
    warehouse.load("events", write_table("events.csv", " / ".join(["system,start,stop,event", *lines])))
    results = warehouse.analyze("nhpp")

    ages, residuals, means, errors = [age for each in failures.values() for age in each], np.zeros(12), [0.0], []
    for age in sorted(set(ages)):
        at_risk = [system for system in windows if any(entry < age <= end for entry, end in windows[system])]
        mean = ages.count(age) / len(at_risk)
        for system in at_risk:
            residuals[system] += ((age in failures[system]) - mean) / len(at_risk)
        means.append(means[-1] + mean)
        errors.append(np.sqrt(residuals @ residuals))
    assert results["mcf"].mcf.tolist() == pytest.approx(means[1:])
    assert results["mcf"].std_error.tolist() == pytest.approx(errors, abs=1e-7)

    def beta_of(systems):
        entry, end = np.array([window for system in systems for window in windows[system]], float).T.clip(1e-9)
        own = [age for system in systems for age in failures[system]]

        def score(beta):
            weighted = end**beta @ np.log(end) - entry**beta @ np.log(entry)
            return 1 / beta + np.log(own).mean() - weighted / (end**beta - entry**beta).sum()

        return brentq(score, 0.05, 20)

    fits = results["nhpp_fits"]
    busiest = max((system for system in windows if len(windows[system]) > 1), key=lambda system: len(failures[system]))
    assert (fits.systems.iloc[0], fits.beta.iloc[0]) == (12, pytest.approx(beta_of(windows), rel=1e-4))
    own = fits[fits.system == str(busiest)].iloc[0]
    assert (own.systems, own.beta) == (1, pytest.approx(beta_of([busiest]), rel=1e-4))


def test_a_failure_in_a_gap_is_refused(load):
    with pytest.raises(RelwarehouseError, match="row 10: system A has an event at age 150, after its end at 100"):
        load(events=f"system,age,event / {EVENTS} / A,150,failure")


def test_a_stretch_that_ends_in_a_failure_closes_its_window(load):
    warehouse = load(events="system,start,stop,event / A,10,40,1 / A,60,90,1")
    assert rows(warehouse, "select entry_age, end_age, age_to from system_failures order by 1") == [
        (10, 40, 40),
        (60, 90, 90),
    ]
