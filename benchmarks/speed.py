"""Runs relwarehouse beside the floor and its peers on the same inputs, checks that they agree, and prints the ratios.

Usage: python benchmarks/speed.py [PART ...] [--units 10000000] [--repeats 3] [--peers PYTHON] [--rscript RSCRIPT]
The peers' Python needs pandas, surpyval, lifelines and reliability. Without --peers or Rscript, those are left out.
"""

import argparse
import json
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measuring import SIDES, command, compare, fleet, fresh, measure, ratio

PEERS = ("surpyval", "lifelines", "reliability")


def csv_to_fits(settings):
    """CSV to 100 Weibull fits, whole process."""
    folder, costs = fleet(settings.scratch, settings.units), {"floor": [], "product": []}
    for _ in range(settings.repeats):
        for side, own in costs.items():
            own.append(measure(sys.executable, SIDES / f"{side}.py", folder, fresh(settings.scratch, side)))
    compare("relwarehouse", costs["product"], "floor", costs["floor"])
    query = "select model || ' ' || subject as name, estimate from latest.life_fit_parameters where parameter = 'shape'"
    ours = json.loads(
        command("sql", query, "--format", "json", "--db", Path(settings.scratch, "product.duckdb")).output
    )
    answers = {"floor": costs["floor"][0].output}
    for peer in PEERS if settings.peers else ():
        cost = measure(settings.peers, SIDES / "peers.py", peer, "csv", folder)
        compare(peer, [cost] * settings.repeats, "relwarehouse", costs["product"])
        answers[peer] = cost.output
    for name, output in answers.items():
        shapes = json.loads(output)
        assert len(shapes) == len(ours) == 100
        # The others put a failure on day 0 at half a day, where we keep the interval.
        agree(name, [row["estimate"] for row in ours], [shapes[row["name"]][0] for row in ours], 0.01)


def agree(name, ours, theirs, tolerance):
    import numpy as np

    gaps = np.abs(np.ravel(theirs) / np.ravel(ours) - 1)
    print(f"  {name} differs by {np.median(gaps):.1e} (median), {gaps.max():.1e} at most", flush=True)
    assert np.median(gaps) < tolerance, "the answers disagree"


def counted_lives(life, random):
    """Whole days, censored evenly over two years: ages, whether failed, and counts."""
    import numpy as np

    life, window = np.ceil(np.minimum(life, 1e6)), random.integers(1, 731, len(life))
    keys, counts = np.unique(2 * np.minimum(life, window) + (life <= window), return_counts=True)
    return keys // 2, (keys % 2).astype(int), counts


def as_lives(groups):
    import numpy as np

    from relwarehouse.stats import Lives

    return [Lives(age, np.where(failed, age, np.inf), units) for age, failed, units in groups]


def write_groups(path, groups):
    lines = (
        f"{number},{age},{failed},{units}\n"
        for number, group in enumerate(groups)
        for age, failed, units in zip(*group, strict=True)
    )
    path.write_text("group,age,failed,units\n" + "".join(lines))
    return path


def cpu_seconds(work, repeats):
    answer, spent = work(), []  # imports are not timed
    for _ in range(repeats):
        started = time.process_time()
        work()
        spent.append(time.process_time() - started)
    return answer, spent


def groups(settings):
    """1,000 groups of 10,000 units, Weibull and lognormal with bounds on the parameters and B10, in CPU seconds."""
    import numpy as np

    from relwarehouse.stats import fit_many

    random = np.random.default_rng(1)
    shapes = random.uniform(0.8, 3, 1_000)
    counts = [counted_lives(450 * 50 ** (1 / shape) * random.weibull(shape, 10_000), random) for shape in shapes]

    def fitted(bounds):
        lives = as_lives(counts)
        fits = [fit_many(lives, name, bounds=bounds) for name in ("weibull", "lognormal")]
        figures = [[(fit.parameters(), fit.b_life(0.1)) for fit in own] for own in fits]
        return [[one["shape"].value, other["sigma"].value] for (one, _), (other, _) in zip(*figures, strict=True)]

    (ours, wald), (_, likelihood) = (
        cpu_seconds(lambda b=b: fitted(b), settings.repeats) for b in ("wald", "likelihood")
    )
    print(f"  relwarehouse: Wald {statistics.median(wald):.3g}, likelihood-ratio {statistics.median(likelihood):.3g}")
    sides = {peer: ([settings.peers, SIDES / "peers.py", peer, "groups"], 20) for peer in PEERS if settings.peers}
    sides |= {"R": ([settings.rscript, SIDES / "peers.R"], 1_000)} if settings.rscript else {}
    for name, (start, size) in sides.items():
        result = json.loads(measure(*start, write_groups(Path(settings.scratch, "groups.csv"), counts[:size])).output)
        spent = [result["seconds"] * 1_000 / size] * settings.repeats
        print(
            f"  {name} {spent[0]:.3g} (from {size} groups): "
            f"ratio {ratio(spent, wald)} to Wald, {ratio(spent, likelihood)} to likelihood"
        )
        agree(name, ours[:size], result["answers"], 1e-3)


def mixture(settings):
    """Two Weibulls in 1,000,000 units, in CPU seconds. Ours tries three forms, from several starts each."""
    import numpy as np
    from scipy.stats import weibull_min

    from relwarehouse.plugin import LifeData
    from relwarehouse_plugins.mixture import mixture as analyzer

    random = np.random.default_rng(1)
    life = np.where(random.random(10**6) < 0.02, 40 * random.weibull(1.2, 10**6), 1_800 * random.weibull(2.5, 10**6))
    age, failed, units = counts = counted_lives(life, random)
    result, spent = cpu_seconds(lambda: analyzer(LifeData(age, np.where(failed, age, np.inf), units)), settings.repeats)
    ours = next(row.log_likelihood for row in result.tables["mixture_fits"] if row.form == "mixture")
    print(f"  relwarehouse {statistics.median(spent):.3g}, log-likelihood {ours:.3f}")
    if settings.peers:
        path = write_groups(Path(settings.scratch, "mixture.csv"), [counts])
        peer = json.loads(measure(settings.peers, SIDES / "peers.py", "surpyval", "mixture", path).output)
        laws = [(weight, weibull_min(shape, scale=scale)) for weight, scale, shape in peer["answers"]]
        theirs = units @ np.log(sum(weight * np.where(failed, law.pdf(age), law.sf(age)) for weight, law in laws))
        print(
            f"  surpyval {peer['seconds']:.3g}, log-likelihood {theirs:.3f}: ratio {ratio([peer['seconds']] * len(spent), spent)}"
        )
        assert ours > theirs - 1e-3


def load_all(folder, database):
    return measure(sys.executable, SIDES / "product.py", folder, database, "--load-only")


def run(settings):
    """`run` with every analyzer and the report, on 1,000,000 units and 50 codes, against the load alone."""
    folder, report = fleet(settings.scratch, 1_000_000, codes=50), Path(settings.scratch, "report.html")
    costs = [
        (
            command("run", folder, "--db", fresh(settings.scratch, "run"), "--report", report),
            load_all(folder, fresh(settings.scratch, "load")),
        )
        for _ in range(settings.repeats)
    ]
    runs, loads = zip(*costs, strict=True)
    compare("run", runs, "load", loads)


def month(settings):
    """Adding one month of claims, against the first load."""
    folder, database = fleet(settings.scratch, settings.units), fresh(settings.scratch, "month")
    first, added = load_all(folder, database), []
    header, *lines = (folder / "claims.csv").read_text().splitlines(keepends=True)
    for repeat in range(settings.repeats):
        path = Path(settings.scratch, "month.csv")
        path.write_text(
            header + "".join(f"{repeat}{line}" for line in lines if line.split(",")[4].startswith("2025-06"))
        )
        added.append(command("load", "claims", path, "--db", database))
    compare("month", added, "first load", [first] * settings.repeats, ("wall", "cpu"))


def startup(settings):
    """`sql "select 1"` and `--help`, against importing DuckDB."""
    database = fresh(settings.scratch, "startup")
    load_all(fleet(settings.scratch, 1_000), database)
    for name, arguments in (("sql", ("sql", "select 1", "--db", database)), ("--help", ("--help",))):
        ours, bare = zip(
            *((command(*arguments), measure(sys.executable, "-c", "import duckdb")) for _ in range(15)), strict=True
        )
        compare(name, ours, "import duckdb", bare, ("wall",))


def scaling(settings):
    """CSV to fits at ten times the units, claims or codes of 500,000 units, 50,000 claims and 10 codes."""

    def cost(*size):
        return [
            measure(
                sys.executable, SIDES / "product.py", fleet(settings.scratch, *size), fresh(settings.scratch, "scaling")
            )
        ]

    base = cost(500_000, 10, 0.1)
    for name, size in {
        "units": (5_000_000, 10, 0.01),
        "claims": (500_000, 10, 1),
        "codes": (500_000, 100, 0.1),
    }.items():
        compare(f"10 x {name}", cost(*size), "base", base, ("wall", "megabytes"))


def report(settings):
    """The report on 100,000 units of 50 models and 300 codes: its size, and the time to open it in Chromium."""
    from playwright.sync_api import sync_playwright

    folder, page = fleet(settings.scratch, 100_000, 300, 0.2, 50), Path(settings.scratch, "wide.html")
    cost = command("run", folder, "--db", fresh(settings.scratch, "wide"), "--report", page)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        tab.goto(page.as_uri())
        tab.locator(".chart .main-svg").first.wait_for(state="attached")
        opened = time.perf_counter() - started
    print(
        f"  {page.stat().st_size / 1e6:.1f} MB, open in {opened:.1f} s; "
        f"the run took {cost.wall:.0f} s and {cost.megabytes:.0f} MB"
    )


def spark(settings):
    """Counting 2,000,000 units on Spark's local[2] from Parquet, against loading and counting them here. Only when named."""
    import duckdb

    folder, database = fleet(settings.scratch, 2_000_000), fresh(settings.scratch, "spark")
    here = measure(sys.executable, SIDES / "product.py", folder, fresh(settings.scratch, "product"))
    tables = []
    for kind in ("units", "claims", "models", "warranties"):
        duckdb.read_csv(str(folder / f"{kind}.csv"), all_varchar=True).write_parquet(str(folder / f"{kind}.parquet"))
        tables += ["--from", f"{kind}={folder / kind}.parquet"]
    compare("Spark", [command("count", "--spark", "local[2]", *tables, "--db", database)], "DuckDB", [here], ("wall",))
    query = "select count(*), sum(units * age_from) from life_table"
    assert (
        len(
            {
                command("sql", query, "--db", path).output
                for path in (database, Path(settings.scratch, "product.duckdb"))
            }
        )
        == 1
    )


def huge(settings):
    """100,000,000 units from CSV to fits, under a 4 GB limit. It needs 15 GB of disk, and is run only when named."""
    import duckdb

    small, folder = fleet(settings.scratch, 10_000_000), Path(settings.scratch, "huge")
    shutil.copytree(small, folder, ignore=shutil.ignore_patterns("units.csv", "claims.csv"), dirs_exist_ok=True)
    for name, keys in (("units", ["serial"]), ("claims", ["serial", "claim_id"])):  # ten copies, under other serials
        renamed = ", ".join(f"copy || {key} as {key}" for key in keys)
        source = f"read_csv('{small / name}.csv', all_varchar = true), range(10) t(copy)"
        rows = f"select * exclude (copy) replace ({renamed}) from {source}"
        script = f'import duckdb; duckdb.sql("""set preserve_insertion_order = 0; copy ({rows}) to \'{folder / name}.csv\'""")'
        measure(sys.executable, "-c", script)
    database = fresh(settings.scratch, "huge")
    cost = measure(sys.executable, SIDES / "product.py", folder, database, "--memory-limit", "4GB")
    with duckdb.connect(database, read_only=True) as connection:
        query = "select count(*), sum(units) / 10 from latest.life_fits where status = 'ok'"
        fits = connection.sql(query).fetchall()[0]
    print(f"  {cost.wall:.0f} s, {cost.megabytes:.0f} MB at most; {fits[0]} fits of {fits[1]:,.0f} units in service")


PARTS = {
    part.__name__: part for part in (csv_to_fits, run, month, startup, scaling, report, groups, mixture, spark, huge)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS)[:-2], help=", ".join(PARTS))
    parser.add_argument("--units", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peers", help="a Python that has the peers")
    parser.add_argument("--rscript", default=shutil.which("Rscript"))
    parser.add_argument("--scratch", help="a folder in which to keep the inputs between runs")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        given.scratch = given.scratch or temporary
        for name in given.parts:
            print(PARTS[name].__doc__, flush=True)
            PARTS[name](given)
