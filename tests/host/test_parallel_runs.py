"""`run` works on several analyzers at once, and nothing but its speed shows it."""

import signal
import threading
import time
from datetime import timedelta
from typing import Annotated, NamedTuple

import pytest
from pandas.testing import assert_frame_equal

from helpers import SEEDS, rows
from relwarehouse import Warehouse
from relwarehouse.plugin import Context, LifeData, Query, Records, Result, analyzer
from relwarehouse.store.database import utc_now

pytestmark = pytest.mark.slow

WAIT = 60
Models = Annotated[list[Records], Query("select model from model_rules")]


class Seen(NamedTuple):
    what: str


def seen(name, what):
    return Result(tables={name: [Seen(str(what))]})


@pytest.fixture
def fleet(load):
    return load(
        units="serial,model,sale_date / A,M,2024-01-01 / B,M,2024-01-01", claims="serial,failure_date / A,2024-01-11"
    )


def test_one_thread_and_several_store_the_same_results(new_warehouse):
    one, several = new_warehouse("one", threads=1), new_warehouse("several", threads=4)
    for warehouse in (one, several):
        warehouse.run(SEEDS / "simulated-fleet")
    tables = [name for (name,) in rows(one, "select name from result_tables")]
    assert len(tables) > 15
    assert rows(one, "select run_id, analyzer, status from runs") == rows(
        several, "select run_id, analyzer, status from runs"
    )
    for table in (*tables, "findings"):
        first, second = (warehouse.sql(f"from results.{table}") for warehouse in (one, several))
        assert_frame_equal(first, second, rtol=1e-9, obj=table)


@pytest.mark.parametrize("threads", [1, 2])
def test_only_a_parallel_analyzer_leaves_its_turn_and_the_callers_thread(fleet, threads):
    has_started = threading.Event()

    @analyzer(scopes=["unit"], tables={"first": Seen}, position=900)
    def first(lives: LifeData):
        return seen("first", has_started.wait(WAIT if threads > 1 else 0))

    @analyzer(scopes=["unit"], tables={"second": Seen}, position=901, parallel=True)
    def second(lives: LifeData):
        has_started.set()
        return seen("second", threading.current_thread() is threading.main_thread())

    @analyzer(scopes=["unit"], tables={"third": Seen}, position=902)
    def third(lives: LifeData, context: Context):
        return seen("third", context.sql("select what from latest.second")[0]["what"])

    callers = set()
    Warehouse(
        plugins=[first, second, third], threads=threads, progress=lambda _: callers.add(threading.get_ident())
    ).run()
    found = rows(
        fleet, "select what from (from latest.first union from latest.second union from latest.third) order by run_id"
    )
    assert found == [(str(threads > 1),), (str(threads == 1),), (str(threads == 1),)]
    assert callers == {threading.get_ident()}


def test_an_error_beside_the_others_is_reported_like_any(fleet):
    @analyzer(scopes=["unit"], tables={"broken": Seen}, parallel=True)
    def broken(lives: list[LifeData]):
        raise ValueError("no good")

    summary = Warehouse(plugins=[broken], threads=2).run()
    assert "fit" in summary.analyses
    assert any("broken failed" in text and "no good" in text for text in summary.warnings)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_failed_run_keeps_its_start_and_its_length(fleet, threads):
    moments = []

    @analyzer(scopes=["unit"], tables={"broken": Seen}, parallel=True)
    def broken(lives: list[LifeData]):
        moments.append(utc_now())
        time.sleep(0.01)
        moments.append(utc_now())
        raise ValueError("no good")

    Warehouse(plugins=[broken], threads=threads).run()
    ((started, seconds),) = rows(fleet, "select started_at, seconds from runs where status = 'failed'")
    assert started <= moments[0] < moments[1] <= started + timedelta(seconds=seconds)


def test_an_interrupt_stops_a_query_in_another_thread_and_frees_the_file(fleet):
    has_input, has_started, has_ended = (threading.Event() for _ in range(3))

    @analyzer(tables={"impatient": Seen}, position=0)
    def impatient(models: Models):
        has_input.set()
        assert has_started.wait(WAIT)
        raise KeyboardInterrupt

    @analyzer(tables={"endless": Seen}, position=1, parallel=True)
    def endless(models: Models, context: Context):
        # The query must wait, because it holds the connection from which `impatient` gets its input.
        assert has_input.wait(WAIT)
        has_started.set()
        try:
            context.sql("select sum(hash(n)) from range(1000000000000000) as numbers (n)")
        finally:
            has_ended.set()

    with pytest.raises(KeyboardInterrupt):
        Warehouse(plugins=[impatient, endless], threads=2).run()
    assert has_ended.wait(WAIT)
    assert rows(fleet, "select count(*) from runs where analyzer in ('impatient', 'endless')") == [(0,)]


def test_ctrl_c_during_an_analyzers_own_query_is_no_failure_of_it(fleet):
    @analyzer(tables={"endless": Seen})
    def endless(models: Models, context: Context):
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        context.sql("select sum(hash(n)) from range(1000000000000000) as numbers (n)")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            Warehouse(plugins=[endless], threads=1).analyze("endless")
    finally:
        signal.signal(signal.SIGINT, before)
    assert rows(fleet, "select count(*) from runs") == [(0,)]
