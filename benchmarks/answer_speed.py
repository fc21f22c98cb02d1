"""The parts of speed.py that time what follows a `run`: single questions, the workbench's pages, and the next `run`."""

import shutil
import sys
import time
from functools import partial
from pathlib import Path

from measuring import Cost, command, fleet, in_turns, last_month_again, new_database, print_comparison, run_sql

SMALL_FLEET = 100_000
FIT = ("analyze", "fit", "--model", "M0", "--subject", "C1")
BY, WHERE = (*FIT, "--by", "plant"), (*FIT, "--where", "design = 'A'")
PAGES = {
    "the overview": lambda turn: ("/", {}),
    "a model's page": lambda turn: ("/explore", {"unit.model": f"M{turn}"}),
    "a component's claims": lambda turn: ("/claims", {"claim.component": f"part {turn % 2}", "unit.model": f"M{turn}"}),
    "a unit's page": lambda turn: ("/unit", {"serial": f"{903 + turn:08}"}),
    "the stored fits": lambda turn: ("/analyze/fit", {}),
}


def run(settings, folder, database):
    return command("run", folder, "--db", database, "--report", Path(settings.scratch, "report.html"))


def next_runs(settings):
    """`run` on the records up to May; then unchanged; with June's claims; and with more claims for June."""
    whole, folder = fleet(settings.scratch, settings.units), Path(settings.scratch, "months")
    database = new_database(settings.scratch, "months")
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(whole, folder, ignore=shutil.ignore_patterns("claims.*", "models.*"))  # so the claims set the date
    claims = f"from read_csv('{whole / 'claims.csv'}', all_varchar = true) where report_date"

    def run_with(name, write):
        write(folder / name)
        cost = run(settings, folder, database)
        loaded = command("sql", "select source from loads", "--format", "csv", "--db", database).output
        assert name.encode() in loaded, f"{name} was not loaded"
        return cost

    first = run_with("claims.csv", lambda path: run_sql(f"copy ({claims} < '2025-06') to '{path}'"))
    later = {
        "unchanged": run(settings, folder, database),
        "one more month": run_with("claims_2.csv", lambda path: run_sql(f"copy ({claims} > '2025-06') to '{path}'")),
        "more claims in that month": run_with("claims_3.csv", partial(last_month_again, whole)),
    }
    for name, cost in later.items():
        print_comparison(name, [cost], "first run", [first])


def answers(settings):
    """After a `run`: single questions and the workbench's pages, against the same on 100,000 units."""
    large, small = (new_database(settings.scratch, f"answers-{size}") for size in ("large", "small"))
    for database, units in ((large, settings.units), (small, SMALL_FLEET)):
        run(settings, fleet(settings.scratch, units), database)

    def compare(name, repeats, on_large, on_small):
        costs = in_turns(repeats, large=on_large, small=on_small)
        print_comparison(name, costs["large"], f"at {SMALL_FLEET:,}", costs["small"], ("wall",))

    def compare_commands(name, repeats, arguments):
        compare(name, repeats, *(partial(command, *arguments, "--db", database) for database in (large, small)))

    compare_commands("one subject's fit", settings.repeats, FIT)
    for name, arguments in (("--by", BY), ("--where", WHERE)):
        compare_commands(f"the same {name}, first time", 1, arguments)
        compare_commands(f"the same {name}, again", settings.repeats, arguments)
    compare_commands("explain", settings.repeats, ("explain", "00000903"))
    query = "select scope, sum(units) from life_table group by all"
    compare_commands("a query on life_table", settings.repeats, ("sql", query))

    sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
    from served import served

    def open_workbench(database, path):
        started = time.perf_counter()
        with served(database) as site:
            return _cost_of_page(site, path, {}, started)

    for name, path in (("from `serve` to the overview", "/"), ("from `serve` to a list of claims", "/claims")):
        compare(name, settings.repeats, *(partial(open_workbench, database, path) for database in (large, small)))
    with served(large) as large_site, served(small) as small_site:
        for site in (large_site, small_site):
            site.get("/claims")  # waits until the claims and units are listed
        for name, request in PAGES.items():
            pages = (_pages(site, request) for site in (large_site, small_site))
            compare(name, settings.repeats, *(partial(next, own) for own in pages))


def _pages(site, request):
    """The cost of one page after another. Each asks for something else, where a page can be kept."""
    for turn in range(10):
        yield _cost_of_page(site, *request(turn), time.perf_counter())


def _cost_of_page(site, path, named, started):
    answer = site.get(path, named)
    assert answer.status == 200, answer.text
    return Cost(time.perf_counter() - started, 0, 0, b"")
