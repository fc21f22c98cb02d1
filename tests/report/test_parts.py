from datetime import date, datetime
from decimal import Decimal

import jinja2
import pytest

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview
from relwarehouse.report.parts.actions import first_sentence, rank_actions
from relwarehouse.report.parts.audit import _age_rule
from relwarehouse.report.parts.findings import summarise
from relwarehouse.report.parts.page_width import page_wide_parts
from relwarehouse.report.parts.rendering import template_environment
from relwarehouse.report.parts.sections import ShownRun
from relwarehouse.report.parts.shown import ShownFinding
from relwarehouse.report.parts.tables import table_of_rows
from relwarehouse.wording import earned_digits, number

SPRING, AUTUMN = {"from": "2024-03-01", "to": "2024-05-31"}, {"from": "2024-09-01", "to": "2024-11-30"}
VALVE, PUMP = {"component": ["valve"]}, {"component": ["pump"]}


def finding(text, analyzer="one", **fields):
    return ShownFinding(analyzer=analyzer, text=text, **fields)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        (VALVE | {"batch": ["K"]}, {"batch": ["K", "L"], "supplier": ["Acme"]}, True),
        (VALVE | {"batch": ["K"]}, VALVE | {"batch": ["L"]}, False),
        (VALVE | {"batch": ["K"]}, VALVE | {"dealer": ["D7"]}, False),
        (VALVE | {"dealer": ["D7"]}, {"dealer": ["D7"]}, True),
        (VALVE | {"batch": ["K"]}, VALVE | {"production_date": SPRING}, True),
        (VALVE | {"production_date": SPRING}, VALVE | {"production_date": AUTUMN}, False),
        (VALVE | {"production_date": SPRING}, PUMP | {"production_date": SPRING}, False),
        (VALVE | {"model": ["A"]}, VALVE | {"model": ["B"]}, False),
        (VALVE | {"model": ["A"]}, {"model": ["A"], "dealer": ["D7"]}, False),
        (None, None, False),
    ],
)
def test_findings_on_the_same_claims_are_one_action(one, other, is_same):
    for first, second in ((one, other), (other, one)):
        less, more = finding("less", at_stake=1, claims=first), finding("more", "two", at_stake=2, claims=second)
        actions = [(action.finding, action.others) for action in rank_actions([less, more])]
        assert actions == ([(more, [less])] if is_same else [(more, []), (less, [])])


def counter(pick):
    return lambda one, other: len(set(pick(one)) & set(pick(other)))


@pytest.mark.parametrize(
    ("narrow", "claims", "is_same"),
    [
        ({"failure_code": ["other"], "production_date": SPRING}, range(70, 110), True),
        ({"failure_code": ["other"], "production_date": SPRING}, range(90, 130), False),
        (VALVE | {"production_date": SPRING}, range(5), True),
        ({"dealer": ["D7"]}, range(5), False),
    ],
)
def test_the_claims_themselves_decide_where_they_are_known(narrow, claims, is_same):
    findings = [finding("broad", at_stake=2, claims=VALVE), finding("narrow", at_stake=1, claims=narrow)]
    actions = rank_actions(findings, counter(lambda evidence: range(100) if evidence == VALVE else claims))
    assert len(actions) == (1 if is_same else 2)


@pytest.mark.parametrize(("shared", "problems"), [(60, 2), (90, 1)])
def test_two_causes_are_one_problem_only_if_they_have_nearly_the_same_claims(shared, problems):
    findings = [finding(cause, at_stake=1, claims=VALVE | {cause: ["X"]}) for cause in ("market", "supplier")]
    count = counter(lambda claims: range(100) if "market" in claims else range(100 - shared, 110))
    assert len(rank_actions(findings, count)) == problems


def test_the_terminal_ranks_by_money_across_analyzers_and_puts_a_failed_test_first():
    findings = [
        finding("Small.", rank=99, at_stake=10),
        finding("Nothing to save.", at_stake=0),
        finding("Seasons are allowed for.", topic="trust", rank=99),
        finding("Large.", "two", at_stake=12_345),
        finding("It failed.", "two", topic="trust", headline=True),
        finding("Do not rely on it.", "two", topic="trust", headline=True, warning=True),
    ]
    summary = summarise(DataOverview([], [Note(None, True, "A date is missing.")]), findings, currency="EUR")
    assert [line for line in summary.text().splitlines() if line.endswith(".")][1:] == [
        "1. EUR 12,300. Large.",
        "2. EUR 10. Small.",
        "- Nothing to save.",
        "- It failed.",
        "- Seasons are allowed for.",
    ]
    assert summary.warnings == ["Do not rely on it.", "A date is missing."]


def test_a_first_sentence_does_not_end_within_a_name_or_number():
    assert first_sentence("J. Doe Ltd. has 2.5 times the claims. Audit it.") == "J. Doe Ltd. has 2.5 times the claims."
    assert first_sentence("It is batch VB-K. Ask why.") == "It is batch VB-K."


@pytest.mark.parametrize(
    ("value", "lower", "upper", "text"),
    [(3214, 1630, 7790, "3,200"), (3214, 3190, 3240, "3,210"), (3214, None, 9000, "3,210"), (0.8412, 0.1, 9, "0.84")],
)
def test_a_wide_interval_earns_fewer_digits(value, lower, upper, text):
    assert number(value, earned_digits(value, lower, upper)) == text


def test_cells_and_headings_are_written_for_a_reader():
    row = {
        "claim_id": 1234567,
        "units": 1234567,
        "paid": Decimal("1234.5000"),
        "flagged": False,
        "cost_share": 0.12345,
        "b10": 3214.4,
        "b10_lower": 1630.0,
        "b10_upper": 7790.0,
        "mtbf": None,
        "Sale Day": date(2024, 1, 2),
    }
    table = table_of_rows(list(row), [list(row.values())], merge_bounds=True)
    assert {
        column.heading: (cell.text, cell.bounds)
        for column, cell in zip(table.columns, table.rows[0].cells, strict=True)
    } == {
        "Claim": ("1234567", ""),
        "Units": ("1,234,567", ""),
        "Paid": ("1,234.50", ""),
        "Flagged": ("no", ""),
        "Cost share": ("12.3%", ""),
        "B10": ("3,200", "1,600 to 7,800"),
        "MTBF": ("", ""),
        "Sale Day": ("2024-01-02", ""),
    }


def test_a_wide_table_is_cut_into_parts_that_each_name_their_rows():
    measures = [f"measure_{place}" for place in range(30)]
    parts = page_wide_parts(table_of_rows(["model", *measures], [["M", *range(30)]]))
    assert len(parts) > 2
    assert {tuple(cell.text for cell in part.rows[0].cells[:2]) for part in parts} == {("1", "M")}
    assert [column.name for part in parts for column in part.columns[2:]] == measures


def test_another_page_can_be_built_from_the_parts_alone():
    template = """
        {% from "parts/findings.html" import finding_list %}{% from "parts/tables.html" import table %}
        {{ finding_list(findings, link) }}{{ table(rows) }}
    """
    environment = template_environment(jinja2.DictLoader({"page.html": template}))
    page = environment.get_template("page.html").render(
        findings=[finding("<b>Long.</b>")],
        link=lambda shown: f"/{shown.analyzer}",
        rows=table_of_rows(["shape"], [[1.5]], link=lambda column, row: f"/{column}?at={row[column]}"),
    )
    for part in ("&lt;b&gt;Long.&lt;/b&gt;", 'href="/one"', '<a href="/shape?at=1.5">1.5</a>'):
        assert part in page


@pytest.mark.parametrize(
    ("models", "rule"),
    [
        (["A", "B"], "from the date of production for B and from the date of sale for A"),
        (["A", "B", "all"], "from the date of production for B and from the date of sale for A"),
        (["A", "of life data"], "from the date of sale for A"),
        (["A"], "from the date of sale"),
    ],
)
def test_the_audit_names_the_models_of_each_age_rule_if_they_differ(models, rule):
    run = ShownRun(1, "one", "One", "", datetime(2024, 1, 1), {}, {}, None, False, models, [])
    assert _age_rule(run, [], {"A": "sale", "B": "production"}) == rule
