"""The parts of speed.py that time whole processes on simulated fleets."""

import json
import shutil
import sys
import time
from functools import partial
from pathlib import Path

from measuring import (
    PEERS,
    SIDES,
    Cost,
    check_agreement,
    command,
    fleet,
    in_turns,
    last_month_again,
    measure,
    median_and_range,
    new_database,
    print_comparison,
    run_sql,
)


def side(settings, name, folder, *options):
    """Measures one of the scripts in sides/, on a new database that is named after the script."""
    return measure(sys.executable, SIDES / f"{name}.py", folder, new_database(settings.scratch, name), *options)


def separate_commands(settings, folder):
    """`load`, `load` and `analyze`, as a user types them. Their times are added up."""
    database = ("--db", new_database(settings.scratch, "commands"))
    costs = [command("load", kind, folder / f"{kind}.csv", *database) for kind in ("units", "claims")]
    weibulls = ("--scope", "failure_code", "--distribution", "weibull", "--bounds", "wald")
    costs.append(command("analyze", "fit", *weibulls, *database))
    walls, cpus, megabytes, _ = zip(*costs, strict=True)
    return Cost(sum(walls), sum(cpus), max(megabytes), b"")


def csv_to_fits(settings):
    """From CSV files to 100 Weibull fits, timed as a whole process, and as three commands."""
    folder = fleet(settings.scratch, settings.units)
    sides = {name: partial(side, settings, name, folder) for name in ("product", "floor")}
    sides["commands"] = partial(separate_commands, settings, folder)
    if settings.peers:
        sides |= {peer: partial(measure, settings.peers, SIDES / "peers.py", peer, "csv", folder) for peer in PEERS}
    costs = in_turns(settings.repeats, **sides)
    ours = costs.pop("product")
    query = "select model || ' ' || subject as name, estimate from latest.life_fit_parameters where parameter = 'shape'"
    fits = json.loads(
        command("sql", query, "--format", "json", "--db", Path(settings.scratch, "product.duckdb")).output
    )
    print_comparison("relwarehouse", ours, "floor", costs["floor"])
    print_comparison("three commands", costs.pop("commands"), "floor", costs["floor"])
    for name, theirs in costs.items():
        if name in PEERS:
            print_comparison(name, theirs, "relwarehouse", ours)
    for name, theirs in costs.items():
        shapes = json.loads(theirs[0].output)
        assert len(shapes) == len(fits) == 100
        # The other sides put a failure on day 0 at half a day, but relwarehouse keeps it as the interval (0, 1].
        check_agreement(name, [row["estimate"] for row in fits], [shapes[row["name"]][0] for row in fits], 0.01)


def run(settings):
    """`run` with every automatic analyzer and the report, on 1,000,000 units and 50 codes, against the load alone."""
    folder, page = fleet(settings.scratch, 1_000_000, codes=50), Path(settings.scratch, "report.html")
    costs = in_turns(
        settings.repeats,
        run=lambda: command("run", folder, "--db", new_database(settings.scratch, "run"), "--report", page),
        load=partial(side, settings, "product", folder, "--load-only"),
    )
    print_comparison("run", costs["run"], "load", costs["load"])


def month(settings):
    """Adding one month of claims, against the first load."""
    folder, path = fleet(settings.scratch, settings.units), Path(settings.scratch, "month.csv")
    last_month_again(folder, path)
    costs = in_turns(
        settings.repeats,
        first=partial(side, settings, "product", folder, "--load-only"),
        month=partial(command, "load", "claims", path, "--db", Path(settings.scratch, "product.duckdb")),
    )
    print_comparison("month", costs["month"], "first load", costs["first"], ("wall", "cpu"))


def startup(settings):
    """`sql "select 1"` and `--help`, against importing DuckDB."""
    side(settings, "product", fleet(settings.scratch, 1_000), "--load-only")
    costs = in_turns(
        15,
        sql=partial(command, "sql", "select 1", "--db", Path(settings.scratch, "product.duckdb")),
        help=partial(command, "--help"),
        bare=partial(measure, sys.executable, "-c", "import duckdb"),
    )
    for name in ("sql", "help"):
        print_comparison(name, costs[name], "import duckdb", costs["bare"], ("wall",))


def scaling(settings):
    """From CSV to fits on 500,000 units, 50,000 claims and 10 codes, and then with ten times as many of each in turn."""
    sizes = {
        "base": (500_000, 10, 0.1),
        "units": (5_000_000, 10, 0.01),
        "claims": (500_000, 10, 1),
        "codes": (500_000, 100, 0.1),
    }
    sides = {name: partial(side, settings, "product", fleet(settings.scratch, *size)) for name, size in sizes.items()}
    costs = in_turns(settings.repeats, **sides)
    for name in ("units", "claims", "codes"):
        print_comparison(f"10 x {name}", costs[name], "base", costs["base"], ("wall", "megabytes"))


def report(settings):
    """The report on 100,000 units of 50 models and 300 codes, under a 2 GB limit, and the time to open it."""
    from playwright.sync_api import sync_playwright

    folder, page = fleet(settings.scratch, 100_000, 300, 0.2, 50), Path(settings.scratch, "wide.html")
    database = new_database(settings.scratch, "wide")
    cost = command("run", folder, "--db", database, "--report", page, "--memory-limit", "2GB")
    waits = []
    with sync_playwright() as playwright:
        for _ in range(settings.repeats):
            with playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser:
                tab, started = browser.new_page(), time.perf_counter()
                tab.goto(page.as_uri())
                tab.locator("figure svg").first.wait_for(state="attached")
                waits.append(time.perf_counter() - started)
    print(
        f"  {page.stat().st_size / 1e6:.1f} MB, open in {median_and_range(waits)} s; "
        f"the run took {cost.wall:.0f} s and {cost.megabytes:.0f} MB"
    )


def spark(settings):
    """Counting Parquet files on Spark's local[2], against loading, counting and fitting in DuckDB, at each --spark-units."""
    for units in settings.spark_units:
        folder, counted = fleet(settings.scratch, units), new_database(settings.scratch, "spark")
        lake, tables = Path(settings.scratch, "lake"), []  # in the fleet's folder, `run` would load these files too
        lake.mkdir(exist_ok=True)
        for kind in ("units", "claims", "models", "warranties"):
            source = f"read_csv('{folder / kind}.csv', types = {{'model': 'varchar'}})"
            run_sql(f"copy (from {source}) to '{lake / kind}.parquet'")
            tables += ["--from", f"{kind}={lake / kind}.parquet"]
        on_duckdb = side(settings, "product", lake, "--suffix", "parquet")
        on_spark = command("count", "--spark", "local[2]", *tables, "--db", counted)
        print_comparison(f"{units:,} units: Spark", [on_spark], "DuckDB", [on_duckdb], ("wall",))
        query = "select count(*), bit_xor(hash(lives)) from life_table as lives"
        one, other = (command("sql", query, "--db", path) for path in (counted, counted.with_stem("product")))
        assert one.output == other.output, "the life tables differ"


def huge(settings):
    """100,000,000 units from CSV to fits, under a 4 GB limit. It needs 15 GB of disk."""
    small, folder = fleet(settings.scratch, 10_000_000), Path(settings.scratch, "huge")
    shutil.copytree(small, folder, ignore=shutil.ignore_patterns("units.*", "claims.*"), dirs_exist_ok=True)
    for name, keys in (("units", ["serial"]), ("claims", ["serial", "claim_id"])):  # ten copies, under new serials
        renamed = ", ".join(f"copy || {key} as {key}" for key in keys)
        source = f"read_csv('{small / name}.csv', all_varchar = true), range(10) t(copy)"
        rows = f"select * exclude (copy) replace ({renamed}) from {source}"
        if not (folder / f"{name}.csv").exists():
            run_sql(f"set preserve_insertion_order = 0; copy ({rows}) to '{folder / name}.csv' (use_tmp_file)")
    cost = side(settings, "product", folder, "--memory-limit", "4GB")
    query = "select count(*) as fits, sum(units) / 10 as units from latest.life_fits where status = 'ok'"
    (found,) = json.loads(
        command("sql", query, "--format", "json", "--db", Path(settings.scratch, "product.duckdb")).output
    )
    print(
        f"  {cost.wall:.0f} s, {cost.megabytes:.0f} MB at most; {found['fits']} fits of {found['units']:,.0f} units in service"
    )
    assert found["fits"] == 100
