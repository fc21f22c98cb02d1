"""One set of returns in the layouts and periods in which people keep a Nevada chart."""

import pytest

from helpers import rows, write_table
from relwarehouse import RelwarehouseError

SIZES = [500, 600, 550, 700, 650]
BY_AGE = [[3, 2, 8, 7, 13], [2, 7, 6, 11], [4, 3, 9], [1, 8], [4]]
MONTHS = ["2024-01", "2024-02", "2024-03", "2024-04", "2024-05", "2024-06"]
NUMBERED = ["Month1", "Month2", "Month3", "Month4", "Month5"]
MIS = ["MIS 1", "MIS 2", "MIS 3", "MIS 4", "MIS 5"]
QUARTER_DAYS = ["2023-01-01", "2023-04-01", "2023-07-01", "2023-10-01", "2024-01-01", "2024-04-01"]
MONDAYS = ["15.01.2024", "22.01.2024", "29.01.2024", "05.02.2024", "12.02.2024", "19.02.2024"]
TOTALS = [[3, 5, 13, 20, 33], [2, 9, 15, 26], [4, 7, 16], [1, 9], [4]]

FAILURES, SURVIVORS = [14, 20, 23, 18, 13], [646, 691, 534, 574, 467]
SHIPMENTS = """select max(shipped), max(last_period) - ship_period,
    list(returns order by return_period) filter (returns > 0), min(return_period) filter (returns > 0) - ship_period, min(period)
    from nevada group by ship_period order by ship_period"""
LIVES = "select age_from, age_to, units, age_unit from life_table{} order by age_to, age_from"


def table(header, lines):
    return " / ".join(",".join(map(str, line)) for line in [header, *lines])


def calendar(labels, returns=BY_AGE, blank="", corner="Period", columns=None):
    lines = [[labels[row], SIZES[row], *[blank] * row, *cells] for row, cells in enumerate(returns)]
    return table([corner, "Shipped", *(columns or labels[1:])], lines)


def by_age(labels, columns, returns=BY_AGE, blank="", corner="Period"):
    lines = [[labels[row], SIZES[row], *[*cells, *[blank] * 5][: len(columns)]] for row, cells in enumerate(returns)]
    return table([corner, "Shipped", *columns], lines)


def without_first_column(chart):
    return " / ".join(line.partition(",")[2] for line in chart.split(" / "))


def transposed(chart):
    header, *lines = zip(*(line.split(",") for line in chart.split(" / ")), strict=True)
    return table(header, lines)


def across(headers):
    return table(headers, [SIZES, *([cells[age] if age < len(cells) else "" for cells in BY_AGE] for age in range(5))])


def twin(period):
    return [(size, len(cells), cells, 1, period) for size, cells in zip(SIZES, BY_AGE, strict=True)]


def lives(failures, survivors, length=1, unit="months"):
    return [
        *((length * age, length * (age + 1), count, unit) for age, count in enumerate(failures)),
        *((length * (age + 1), None, count, unit) for age, count in enumerate(survivors)),
    ]


@pytest.mark.parametrize(
    ("chart", "options", "period"),
    [
        (calendar(MONTHS), {}, "month"),
        (calendar(MONTHS).replace(" / ", ",Remarks / ") + ",late", {}, "month"),
        (calendar(MONTHS, blank=0, columns=NUMBERED), {}, "month"),
        (calendar(MONTHS, columns=[2, 3, 4, 5, 6]), {}, "month"),
        (calendar(["Nov", "Dec", "Jan", "Feb", "Mar", "Apr"], corner=""), {}, "month"),
        (calendar(MONTHS, columns=[f"X{month.replace('-', '.')}" for month in MONTHS[1:]]), {}, "month"),
        (calendar([6, 7, 8, 9, 10, 11]), {}, "month"),
        (by_age([1, 2, 3, 4, 5], NUMBERED), {}, "month"),
        (by_age([1, 2, 3, 4, 5], [1, 2, 3, 4, 5], blank=0), {"last_period": "6"}, "month"),
        (by_age(["Jun", "Jul", "Aug", "Sep", "Oct"], ["M+1", "M+2", "M+3", "M+4", "M+5"]), {}, "month"),
        (by_age(MONTHS, MIS, blank=0), {"last_period": "2024-06"}, "month"),
        (without_first_column(calendar(MONTHS, blank=0, columns=NUMBERED)), {}, "month"),
        (without_first_column(calendar(MONTHS)), {}, "month"),
        (without_first_column(by_age(MONTHS, NUMBERED)), {}, "month"),
        (across([f"Shipped {month}" for month in MONTHS[:5]]), {}, "month"),
        ("Returns / " + across(["C1", "C2", "C3", "C4", "C5"]), {}, "month"),
        (across(MONTHS[:5]).replace("13,", "1.3E+01,"), {}, "month"),
        (across(["Lot A", "Lot B", "Lot C", "Lot D", "Lot E"]), {}, "month"),
        ("Returns /  / " + transposed(calendar(MONTHS)) + " / Total,533,626,566,709,654", {}, "month"),
        (transposed(by_age(MONTHS, MIS)), {}, "month"),
        (calendar(MONTHS, TOTALS), {"cumulative": True}, "month"),
        (by_age(MONTHS, MIS, TOTALS, blank=0), {"cumulative": True}, "month"),
        (calendar(QUARTER_DAYS), {"precision": "quarter"}, "quarter"),
        (calendar(QUARTER_DAYS, corner="Quarter"), {}, "quarter"),
        (calendar(["2023-Q1", "2023-Q2", "2023Q3", "Q4 2023", "1Q24", "2. Quartal 2024"]), {}, "quarter"),
        (by_age(["Q1/23", "Q2/23", "Q3/23", "Q4/23", "Q1/24"], [f"MIS {3 * k}" for k in range(1, 6)]), {}, "quarter"),
        (calendar([2018, 2019, 2020, 2021, 2022, 2023]), {}, "year"),
        (calendar(["2023-W50", "2023-W51", "2023-W52", "2024-W01", "2024-W02", "2024-W03"]), {}, "week"),
        (calendar(MONDAYS), {"precision": "week"}, "week"),
        (by_age(MONDAYS, [f"Week {k}" for k in range(1, 6)]), {}, "week"),
        (
            table(
                ["Ship month", "Shipped", "Months in service", "Returns"],
                ([MONTHS[row], SIZES[row], k, n] for row in range(5) for k, n in enumerate(BY_AGE[row], 1)),
            ),
            {},
            "month",
        ),
    ],
)
def test_each_layout_gives_the_same_shipments(trial, chart, options, period):
    assert trial("nevada", chart, SHIPMENTS, **options) == twin(period)
    assert trial.report.warnings == []


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        (by_age(MONTHS, MIS, blank=0), "after 2024-06, up to 2024-10, are all 0.*--last-period 2024-06"),
        (calendar([*MONTHS, "2024-07"], [[*cells, 0] for cells in BY_AGE]), "--last-period 2024-06"),
        (calendar(MONTHS, TOTALS), "running totals.*--cumulative.*--no-cumulative"),
        (calendar(QUARTER_DAYS), "--precision quarter"),
        (by_age(QUARTER_DAYS, [1, 2, 3, 4, 5]), "--precision quarter"),
        (calendar(MONDAYS), "--precision week"),
        (by_age(MONTHS, ["MIS 1", "MIS 3", "MIS 6", "MIS 9", "MIS 12"]), "may stand for several months"),
        (calendar(["W50", "W51", "W52", "W1", "W2", "W3"]), "add the year"),
    ],
)
def test_a_doubtful_chart_gets_a_question(trial, chart, message):
    with pytest.raises(RelwarehouseError, match=message):
        trial("nevada", chart, SHIPMENTS)


def test_the_answers_that_take_the_chart_as_it_stands(trial):
    total = "select sum(returns), max(last_period - ship_period) from nevada"
    assert trial("nevada", calendar(MONTHS, TOTALS), total, cumulative=False) == [(167, 5)]
    assert trial("nevada", by_age(MONTHS, MIS, blank=0), total, last_period="2024-10") == [(88, 5)]
    assert trial("nevada", calendar(MONTHS), total, last_period="2024-05") == [(43, 4)]
    assert "leaves out 45 returns" in trial.report.warnings[0]
    small = "Month,Shipped,2024-07,2024-08,2024-09 / 2024-06,100,3,3,5 / 2024-07,140,,2,4 / 2024-08,150,,,4"
    assert trial("nevada", small, total) == [(21, 3)]
    with pytest.raises(RelwarehouseError, match=r'row 2, column "2024-03".*no running total'):
        trial("nevada", calendar(MONTHS), total, cumulative=True)


@pytest.mark.slow
def test_watching_ends_with_the_last_column_of_ages_or_with_the_cover(warehouse):
    warehouse.load("nevada", write_table("ages.csv", by_age(MONTHS, MIS[:3])))
    report = warehouse.load("nevada", write_table("band.csv", calendar(MONTHS, [cells[:3] for cells in BY_AGE])))
    assert "load warranties" in report.warnings[0]
    warehouse.load("nevada", write_table("late.csv", calendar(MONTHS)))
    warehouse.load("warranties", write_table("warranties.csv", "model,months / band,3 / late,3"))
    expected = sorted(lives([14, 20, 23], [646, 691, 1606]) * 3, key=lambda life: (life[1] or 99, life[0]))
    assert rows(warehouse, LIVES.format("")) == expected


@pytest.mark.slow
def test_quarters_are_given_in_months_and_weeks_in_weeks(warehouse, cli):
    write_table("quarters.csv", calendar(QUARTER_DAYS))
    assert cli("load", "nevada", "quarters.csv", "--precision", "quarter").code == 0
    write_table("weeks.csv", calendar([f"2024-W0{week}" for week in range(3, 9)], TOTALS))
    assert cli("load", "nevada", "weeks.csv", "--cumulative", "--last-period", "2024-W08").code == 0
    assert rows(warehouse, LIVES.format(" where model = 'quarters'")) == lives(FAILURES, SURVIVORS, 3)
    assert rows(warehouse, LIVES.format(" where model = 'weeks'")) == lives(FAILURES, SURVIVORS, unit="weeks")
    # By Sunday 4 February, week 5 of 2024 had ended, and so had the fourth quarter of 2023.
    totals = (
        "select model, sum(units) filter (age_to is not null), sum(units) from life_table(as_of := date '2024-02-04')"
    )
    assert rows(warehouse, f"{totals} group by 1 order by 1") == [("quarters", 26, 2350), ("weeks", 7, 1650)]
    fits = warehouse.analyze("fit", distribution="weibull", model="quarters")["life_fit_parameters"]
    assert fits.estimate.tolist() == pytest.approx([1.7418, 69.939], rel=1e-4)
