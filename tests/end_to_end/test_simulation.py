"""From CSV files back to the parameters that made them."""

from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import SEEDS, read_records, rows, value, write_records
from relwarehouse.simulation import DEMO_MODELS, write_fleet
from relwarehouse.simulation.company import Story, simulate_company, write_company


def assert_recovered(table, model, code, distribution, truth):
    own = table[(table.model == model) & (table.subject == code) & (table.distribution == distribution)]
    assert len(own) == 2
    for fitted, true in zip(own.itertuples(), truth, strict=True):
        # A positive parameter's error is symmetric in its logarithm.
        miss = fitted.estimate - true if fitted.parameter == "mu" else np.log(fitted.estimate / true) * fitted.estimate
        assert abs(miss) < 4 * fitted.std_error, (model, code, fitted.parameter)


@pytest.mark.slow
@pytest.mark.parametrize("fresh", [False, True], ids=["bundled", "generated"])
def test_true_parameters_are_recovered(warehouse, fresh):
    folder = Path("fleet") if fresh else SEEDS / "simulated-fleet"
    if fresh:
        write_fleet(folder, units=100_000, seed=7)
    for kind in ("units", "claims", "repairs", "failure_codes", "warranties", "models"):
        warehouse.load(kind, folder / f"{kind}.csv")
    table = warehouse.analyze("fit", scope="failure_code", by="design")["life_fit_parameters"]
    for model in DEMO_MODELS:
        for mode in model.modes:
            if mode.is_failure and mode.weak_share == 1 and not mode.bad_month:
                assert_recovered(
                    table[table.group_value == "A"], model.name, mode.code, mode.distribution, mode.parameters
                )
    assert_recovered(table[table.group_value == "B"], "HP-100", "F20", "weibull", (1.6, 2_400 * 5 ** (1 / 1.6)))
    by_lot = warehouse.analyze("fit", model="HP-200", subject="E30", by="lot")["life_fit_parameters"]
    assert_recovered(by_lot[by_lot.group_value == "2024-05"], "HP-200", "E30", "weibull", (1, 24_000 / 8))
    leaks = warehouse.analyze("survival", model="HP-300", subject="L40")["survival_curves"].iloc[-1]
    assert abs(1 - leaks.reliability - 0.025) < 4 * leaks.std_error
    assert value(warehouse, "select count(*) from life_table where life = 2 and age_to is not null") > 0
    assert rows(warehouse, "select distinct undated from model_rules") == [("unsold",)]


def test_size_and_seed_decide_the_fleet():
    for name, seed in (("one", 1), ("same", 1), ("other", 2)):
        write_fleet(Path(name), units=500, seed=seed)
    one, same, other = (Path(name, "claims.csv").read_text() for name in ("one", "same", "other"))
    assert one == same != other
    assert len(Path("one/units.csv").read_text().splitlines()) == 501


@pytest.mark.slow
def test_monthly_sales_keep_an_early_life_shape(warehouse):
    """Starting each month's sales on the 1st would give about 0.85."""
    random = np.random.default_rng(1)
    sold = np.datetime64("2023-01-01") + random.integers(0, 365, 60_000)
    failed = sold + np.minimum(9_000 * random.weibull(0.7, len(sold)) + random.random(len(sold)), 1e5).astype(int)
    month, seen = sold.astype("datetime64[M]"), failed <= np.datetime64("2024-06-30")
    sales = [
        {"model": "M", "sale_date": m, "quantity": n}
        for m, n in zip(*np.unique(month, return_counts=True), strict=True)
    ]
    claims = [{"model": "M", "sale_date": m, "failure_date": f} for m, f in zip(month[seen], failed[seen], strict=True)]
    warehouse.load("sales", write_records("sales.csv", sales))
    warehouse.load("claims", write_records("claims.csv", claims))
    shape = warehouse.analyze("fit", distribution="weibull")["life_fit_parameters"].estimate[0]
    assert shape == pytest.approx(0.7, abs=0.035)


def test_the_story_decides_every_byte_of_the_company():
    def files(name, seed):
        write_company(Path(name), Story(seed=seed, units=300))
        return {path.relative_to(name): path.read_bytes() for path in Path(name).rglob("*.*")}

    assert files("one", 1) == files("same", 1) != files("other", 2)


def test_the_companys_true_totals_follow_from_its_files():
    truth = write_company(Path("company"), Story(seed=3, units=3_000))["2024-11"]

    def both_months(name):
        paths = sorted(Path("company").glob(f"*/{name}_*.csv"))
        return [row for path in paths for row in pd.read_csv(path, sep=";", encoding="cp1252", dtype=str).values]

    rates = {row["Currency"]: Decimal(row["Per EUR"]) for row in read_records(Path("company/2024-11/FX_rates.csv"))}
    statuses = {claim: status for claim, _, status, *_ in both_months("ZWTY_HEADER")}
    items = {(claim, item): (amount, currency) for claim, item, *_, amount, currency, _ in both_months("ZWTY_ITEMS")}
    totals = dict.fromkeys(statuses.values(), 0)
    for (claim, _), (text, currency) in items.items():
        amount = Decimal(text.rstrip("-").replace(".", "").replace(",", ".")) * (-1 if text.endswith("-") else 1)
        totals[statuses[claim]] += (amount / rates[currency]).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert truth.units_built == len({serial for serial, *_ in both_months("ZPP_BUILD")})
    assert truth.claims == sum(status != "Rejected" for status in statuses.values()) < len(statuses)
    assert (truth.paid, truth.pending) == (float(totals["Approved"]), float(totals["Pending"]))


def test_a_story_plants_its_bad_batch_and_a_factor_of_one_takes_it_out():
    def ratio(story):
        company = simulate_company(story)
        claimed = company.units.index.isin(company.claims.unit[company.claims.component == "inlet valve"])
        in_batch = company.units.valve_batch == story.bad_batch
        return claimed[in_batch].mean() / claimed[~in_batch].mean()

    story = Story(units=12_000)
    assert ratio(replace(story, bad_batch_factor=1)) < 3 < 6 < ratio(story)
