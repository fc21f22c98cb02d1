"""Tests the forecast by making it on earlier dates and comparing it with the claims that followed."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from typing import Annotated

from relwarehouse.plugin import Confidence, Context, NoEstimate, Option, Result, analyzer
from relwarehouse_plugins._warranty.doubts import money_status
from relwarehouse_plugins._warranty.from_distribution import fit_subjects
from relwarehouse_plugins._warranty.inputs import Selected, fleet_key
from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.modelled_fleets import modelled_fleets, selected_modelled_fleets
from relwarehouse_plugins._warranty.projection import DistributionOption, project_claims
from relwarehouse_plugins.backtest import figures, findings
from relwarehouse_plugins.backtest.earlier_forecasts import compare_with_actual, reserve_beyond, usable_cut_offs
from relwarehouse_plugins.backtest.tables import Backtest, BacktestVerdict
from relwarehouse_plugins.backtest.track_record import judge


@analyzer(
    tables={"backtests": Backtest, "backtest_verdicts": BacktestVerdict},
    report_tables=["backtest_verdicts", "backtests"],
    scopes=["unit"],
    title="Back-test of the forecast",
    position=20,
    parallel=True,
)
def backtest(
    selected: Selected,
    context: Context,
    *,
    months: Annotated[int, Option("Number of calendar months that each earlier forecast covers.", min=1, max=120)] = 6,
    dates: Annotated[
        int, Option("Number of earlier dates to forecast from, spaced --months apart.", min=1, max=60)
    ] = 3,
    cut_off: Annotated[
        Sequence[date], Option("Last day of a month to forecast from, instead of --dates; repeat it for several.")
    ] = (),
    distribution: DistributionOption = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Forecast from earlier dates, using only what was known then, and compare with actual claims and a naive forecast."""
    for day in cut_off:
        if (day + timedelta(1)).day != 1:
            raise NoEstimate(f"--cut-off must be the last day of a month, not {day}.")
    fleets_as_of = cache(lambda day: modelled_fleets(context, day))
    for fleet in selected_modelled_fleets(selected, context):
        rows = []
        for day in usable_cut_offs(fleet, months, dates, cut_off):
            earlier = fleets_as_of(day).get(fleet_key(fleet.group))
            if earlier and earlier.has_claims:
                fits = fit_subjects(context, earlier, distribution, earlier.as_of)
                rows.append(compare_with_actual(earlier, fleet, months, confidence, fits))
        if not rows:
            yield Result(group=fleet.group, status="too little history", findings=[findings.no_history(fleet, months)])
            continue
        projection = project_claims(fleet, months, fits=fit_subjects(context, fleet, distribution))
        current = predict(fleet, projection.moments, confidence, most_claims=projection.most_claims).cell(-1)
        record, beyond = judge(rows, confidence), reserve_beyond(fleet, months)
        verdict = BacktestVerdict(
            record.verdict, months, len(record.tests), record.claims_held, record.costs_held, record.bias, beyond
        )
        yield Result(
            group=fleet.group,
            tables={"backtests": rows, "backtest_verdicts": [verdict]},
            findings=findings.of_record(fleet.group.label, record, months, beyond, confidence),
            figures=[figures.forecasts_and_actuals(fleet, rows, current, months)],
            status=money_status(fleet),
        )
