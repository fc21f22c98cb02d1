"""Simulates a fleet with known life distributions, and writes it as tidy CSV files."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

import duckdb
import numpy as np
from numpy.typing import NDArray

from relwarehouse.store.database import quote_text

Days = NDArray[np.datetime64]

FIRST_BUILD = np.datetime64("2023-01-01")
AS_OF = np.datetime64("2025-06-30")
WARRANTY_MONTHS = 24
MEAN_SALES_LAG = 45
MEAN_REPORT_LAG = 5


@dataclass(frozen=True)
class Mode:
    """A failure mode. Life in days is Weibull (shape, scale) or lognormal (mu, sigma). A repair renews the part."""

    code: str
    component: str
    description: str
    parameters: tuple[float, float]
    cost: float  # the mean cost of a claim
    distribution: Literal["weibull", "lognormal"] = "weibull"
    weak_share: float = 1  # only this share of parts can fail in this mode
    bad_month: tuple[str, float] | None = None  # a production month, and the factor on its units' hazard
    design_b_factor: float | None = None  # the factor on the hazard of units with design B
    is_failure: bool = True


@dataclass(frozen=True)
class Model:
    name: str
    share: float  # of all the units built
    modes: tuple[Mode, ...]
    design_b_from: date | None = None  # units built from this date on have design B


def _heat_pump(
    compressor: tuple[float, float],
    fan_fix: float | None = None,
    bad_month: tuple[str, float] | None = None,
    weak_share: float = 0.004,
) -> tuple[Mode, ...]:
    return (
        Mode("C10", "compressor", "Compressor seized", compressor, 620),
        Mode("F20", "fan", "Fan bearing worn", (1.6, 2_400 if fan_fix else 6_000), 140, design_b_factor=fan_fix),
        Mode("E30", "control board", "Control board dead", (1, 24_000), 210, bad_month=bad_month),
        Mode("E31", "sensor", "Temperature sensor drifts", (9.3, 1.4), 60, "lognormal"),
        Mode("L40", "piping", "Brazed joint leaks", (1.2, 45), 330, weak_share=weak_share),
        Mode("N99", "", "No fault found", (1, 50_000), 45, is_failure=False),
    )


DEMO_MODELS = (
    Model("HP-100", 0.45, _heat_pump((2.4, 3_000), fan_fix=0.2), design_b_from=date(2024, 1, 1)),
    Model("HP-200", 0.35, _heat_pump((3.0, 1_700), bad_month=("2024-05", 8))),
    Model("HP-300", 0.20, _heat_pump((2.0, 4_500), weak_share=0.025)),
)


def write_fleet(folder: Path, units: int = 24_000, seed: int = 1, models: Sequence[Model] = DEMO_MODELS) -> None:
    """Write the CSV files that a manufacturer would have exported on the as-of date."""
    random = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    built = FIRST_BUILD + np.sort(random.integers(0, (AS_OF - FIRST_BUILD).astype(int) + 1, units))
    sold = built + random.gamma(3, MEAN_SALES_LAG / 3, units).round().astype(int)
    unit_models = random.choice(len(models), units, p=[model.share for model in models])
    design_b_dates = np.array([model.design_b_from or date.max for model in models], dtype="datetime64[D]")
    design_b = built >= design_b_dates[unit_models]
    batches = []
    for model_number, model in enumerate(models):
        in_service = np.flatnonzero((unit_models == model_number) & (sold <= AS_OF))
        for mode_number, mode in enumerate(model.modes):
            for batch in _claims(mode, in_service, built, sold, design_b, random):
                batches.append(batch | {"mode": np.full(len(batch["unit"]), mode_number)})
    claims = {column: np.concatenate([batch[column] for batch in batches]) for column in batches[0]}
    fleet = {"unit": np.arange(units), "model": unit_models, "built": built, "sold": sold, "design_b": design_b}
    fleet["plant"] = random.integers(0, 2, units)
    _write_records(folder, models, fleet, claims)
    modes = {mode.code: mode for model in models for mode in model.modes}.values()
    _write_csv(
        folder / "failure_codes.csv",
        "failure_code description component is_failure",
        [(mode.code, mode.description, mode.component, "yes" if mode.is_failure else "no") for mode in modes],
    )
    _write_csv(folder / "warranties.csv", "model months", [(model.name, WARRANTY_MONTHS) for model in models])
    _write_csv(
        folder / "models.csv",
        "model observed_to note",
        [(model.name, AS_OF, "These records are simulated.") for model in models],
    )


def _claims(
    mode: Mode,
    units: NDArray[np.intp],
    built: Days,
    sold: Days,
    design_b: NDArray[np.bool_],
    random: np.random.Generator,
) -> Iterator[dict[str, Any]]:
    """One mode's claims, in batches: the units' first failures, then their failures after one repair, and so on."""
    month = sold[units].astype("datetime64[M]")
    cover_end = np.minimum(
        (month + WARRANTY_MONTHS).astype("datetime64[D]") + (sold[units] - month),
        (month + WARRANTY_MONTHS + 1).astype("datetime64[D]") - 1,
    )
    start, last_day = sold[units], np.minimum(cover_end, AS_OF)
    while len(units):
        hazard_factor = np.where(design_b[units], mode.design_b_factor or 1, 1)
        if mode.bad_month:
            bad_month, factor = mode.bad_month
            hazard_factor = hazard_factor * np.where(
                built[units].astype("datetime64[M]") == np.datetime64(bad_month), factor, 1
            )
        if mode.distribution == "weibull":
            shape, scale = mode.parameters
            life = scale * (random.exponential(size=len(units)) / hazard_factor) ** (1 / shape)
        else:
            mu, sigma = mode.parameters
            life = random.lognormal(mu, sigma, len(units))
        life[random.random(len(units)) >= mode.weak_share] = np.inf
        # A life starts at a random time of its first day.
        failed = start + np.minimum(life + random.random(len(units)), 1e5).astype(int)
        is_claimed = failed <= last_day
        units, failed, last_day = units[is_claimed], failed[is_claimed], last_day[is_claimed]
        start = failed + random.integers(1, 8, len(units))
        yield {
            "unit": units,
            "failed": failed,
            "reported": failed + random.geometric(1 / (MEAN_REPORT_LAG + 1), len(units)) - 1,
            "repaired": start,
            "cost": mode.cost * random.lognormal(-0.03125, 0.25, len(units)),  # this factor has a mean of 1
        }


def _write_records(folder: Path, models: Sequence[Model], fleet: dict[str, Any], claims: dict[str, Any]) -> None:
    """Write units.csv, claims.csv and repairs.csv, leaving out whatever happens after the as-of date."""
    with duckdb.connect() as connection:
        connection.execute("set enable_progress_bar = false").fetchall()
        for name, arrays in (("fleet", fleet), ("failures", claims)):
            connection.register(
                name, {k: v.astype("datetime64[s]") if v.dtype.kind == "M" else v for k, v in arrays.items()}
            )
        connection.execute(
            f"""create table all_units as
            select unit, model as model_number, format('{{:08d}}', unit + 1) as serial, $names[model + 1] as model,
                built::date as production_date, case when sold <= '{AS_OF}' then sold::date end as sale_date,
                strftime(built, '%Y-%m') as lot, ['North', 'South'][plant + 1] as plant,
                case when design_b then 'B' else 'A' end as design
            from fleet""",
            {"names": [model.name for model in models]},
        ).fetchall()
        connection.execute(
            f"""create table all_claims as
            select format('W{{:07d}}', row_number() over (order by reported, unit, mode, failed)) as claim_id, serial,
                model, failed::date as failure_date, reported::date as report_date,
                $codes[model_number + 1][mode + 1] as failure_code, cost::decimal(12, 2) as cost, repaired::date as repaired
            from failures join all_units using (unit)
            where reported <= '{AS_OF}'
            order by claim_id""",
            {"codes": [[mode.code for mode in model.modes] for model in models]},
        ).fetchall()
        for name, query in {
            "units": "select * exclude (unit, model_number) from all_units order by unit",
            "claims": "select * exclude (repaired) from all_claims",
            "repairs": "select claim_id, failure_date as start_date, repaired as end_date from all_claims "
            f"where repaired <= '{AS_OF}'",
        }.items():
            connection.execute(f"copy ({query}) to {quote_text(str(folder / f'{name}.csv'))}").fetchall()


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])
