"""Registrations, parts, items, rates and contracts, with their words and currencies."""

import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from helpers import rows, value, write_table
from relwarehouse import RelwarehouseError

ITEMS = "select claim_id, item, cost from claim_items order by all"


@pytest.fixture
def load_text(warehouse):
    def load(kind, text, **options):
        return warehouse.load(kind, write_table(f"{kind}.csv", text), **options)

    return load


@pytest.mark.parametrize(
    ("kind", "text", "problem"),
    [
        ("warranties", "model,months,sold_from,sold_to / M,24,2024-02-01,2024-01-31", "is before sold_from"),
        ("warranties", "months / 12 / 24", "differs from row 3"),
        ("warranties", "model,months,sold_from / M,12,soon / M,24,2024-01-01", "is not a date"),
        ("contracts", "serial,months / A,1461", "over 100 years"),
        ("exchange_rates", "currency,rate / SEK,0", "not between 0.000001 and 9,000,000"),
        ("exchange_rates", "currency,rate / sek,11 / SEK,12", "has the same currency;"),
        ("registrations", "serial,sale_date,end_date / A,2024-02-01,2024-01-01", "is before the sale"),
        ("parts", "part,superseded_by / P,P", "is the part itself"),
    ],
)
def test_a_row_that_breaks_a_rule_is_named(load_text, kind, text, problem):
    with pytest.raises(RelwarehouseError, match=f"row 2, column .*{problem}"):
        load_text(kind, text)


def test_several_columns_make_one_description_or_cost(warehouse, load_text):
    text = "serial;failure_date;What;Why;Parts;Labour / A;2024-01-25;leak;seal;1,50;2.25 / B;2024-01-25;;worn;;4"
    text += " / C;2024-01-25;;;; / D;2024-01-25;;;8;much"
    columns = {"Why": "description", "What": "description", "Parts": "cost", "Labour": "cost"}
    report = load_text("claims", text, map=columns, max_rejected=0.5)
    query = "select description, cost from claims order by serial"
    assert rows(warehouse, query) == [("leak; seal", 3.75), ("worn", 4), (None, None)]
    assert rows(warehouse, "select * exclude (load_id, source) from rejected_rows")[0][:3] == (5, "Labour", "much")
    assert (report.cost_read, report.cost_loaded, report.cost_rejected) == (15.75, 7.75, 8)

    Path("relwarehouse.toml").write_text(
        '[[load]]\nkind = "claims"\nsource = "claims.csv"\nmap = { What = "description", Why = "description", Labour = "cost" }'
    )
    warehouse.load("claims", "claims.csv", map={"Parts": "cost"}, replace=True)
    assert rows(warehouse, query) == [("leak; seal", 1.5), ("worn", None), (None, None), (None, 8)]


@pytest.mark.slow
def test_numbered_items_replace_their_own_number_and_others_their_whole_claim(warehouse, load_text):
    report = load_text(
        "claim_items",
        "claim_id,item,cost / 1,10,5 / 1,10,5 / 1,20,6 / 2,,7 / 2,,7 / 3,10,8 / 3,20,9 / 4,10,1 / 4,10,2 / 5,10, / 5,10,4",
        max_rejected=1,
    )
    assert (report.rows_loaded, report.rows_rejected, report.rows_skipped) == (6, 4, 1)
    assert report.costs == [(None, 54, 42, 7, 5)]
    first = rows(warehouse, ITEMS)
    load_text("claim_items", "claim_id,item,cost / 1,020,60 / 1,30,-1 / 2,10,70 / 3,,80")
    second = [("1", "020", 60), ("1", "10", 5), ("1", "30", -1), ("2", "10", 70), ("3", None, 80)]
    assert rows(warehouse, ITEMS) == second
    load_text("claim_items", "claim_id,item,cost / 1,10,50 / 3,,-8", append=True)
    assert rows(warehouse, ITEMS) == [second[0], ("1", "10", 50), *second[2:4], ("3", None, -8), ("3", None, 80)]
    warehouse.undo(2)
    assert rows(warehouse, ITEMS) == [("1", "10", 50), *first[1:], ("3", None, -8)]
    warehouse.undo(3)
    assert rows(warehouse, ITEMS) == first


def test_unnumbered_credits_that_replace_a_claims_items_point_to_append(load_text):
    load_text("claim_items", "claim_id,cost / 1,100 / 2,100")
    warnings = load_text("claim_items", "claim_id,cost / 1,-20 / 2,100 / 2,-20").warnings
    assert [
        warning
        for warning in warnings
        if '1 claim are replaced by nothing but credits ("1")' in warning and "--append" in warning
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [
        ("registrations", "serial,sale_date / A,2024-01-25", "serial,sale_date / A,2024-01-26"),
        ("unit_parts", "serial,part,batch / A,P,1", "serial,part,batch / A,P,2"),
        ("contracts", "serial,months / A,36", "serial,months / A,48"),
        ("parts", "part,component / P,fan", "part,component / P,pump"),
        ("exchange_rates", "currency,rate / £,0.8", "currency,rate,date / gbp,0.9,"),
        ("warranties", "market,months / DE,12", "model,market,months / ,DE,24"),
    ],
)
def test_a_later_row_replaces_the_one_with_its_key_until_it_is_undone(warehouse, load_text, kind, first, second):
    load_text(kind, first)
    before = rows(warehouse, f"from {kind}")
    assert load_text(kind, second).rows_replaced == 1
    warehouse.undo(2)
    assert rows(warehouse, f"from {kind}") == before


def test_costs_are_reconciled_in_each_currency_and_never_added(warehouse, load_text):
    text = "claim_id,serial,failure_date,cost,Währung / 1,A,2024-01-25,10,€ / 2,A,2024-01-25,200,sek / 3,A,2024-01-32,1,EUR"
    report = load_text("claims", f"{text} / Total,,,11,EUR / Total,,,300,SEK / Total,,,211,", max_rejected=1)
    assert report.costs == [("EUR", 22, 10, 1, 11), ("SEK", 500, 200, 0, 300)]
    assert [warning for warning in report.warnings if "totals" in warning] == [
        "claims.csv, row 6: the totals row says SEK 300.00, but the rows add up to SEK 200.00. Check that the export is complete."
    ]
    assert report.cost_loaded is None
    assert [tuple(totals.values()) for totals in value(warehouse, "select costs from loads")] == report.costs
    assert value(warehouse, "select coalesce(cost_read, cost_loaded) from loads") is None
    assert rows(warehouse, "select currency, wahrung from claims order by 1") == [("EUR", "€"), ("SEK", "sek")]
    assert "EUR 1.50 loaded\n  Cost: SEK 30.00 loaded" in str(load_text("claim_items", "claim_id,cost / 1,1.50 / 2,30"))
    assert load_text("claim_items", "claim_id,cost / 1,2.50").cost_loaded == Decimal("2.50")


def test_items_may_end_in_a_total_for_each_currency(load_text):
    report = load_text("claim_items", "claim_id,cost,currency / 1,5,EUR / 2,70,kr / Total EUR,5,EUR / Summe,70,kr")
    assert report.costs == [("EUR", 10, 5, 0, 5), ("KR", 140, 70, 0, 70)]
    assert ['"KR" is not a code' in warning for warning in report.warnings] == [True]


def test_a_cost_header_in_another_currency_gives_a_warning(load_text):
    (warning,) = load_text("claim_items", "claim_id,Amount (SEK) / 1,10", currency="eur").warnings
    assert "--set currency=SEK" in warning


def test_the_warning_on_unknown_words_gives_a_line_that_settles_them(warehouse, load_text, cli):
    text = (
        'claim_id,serial,failure_date,status,claim_type / 1,A,2024-01-25,W4,Kulanz / 2,A,2024-01-25,ABGELEHNT,"Z ""1"""'
    )
    (warning,) = load_text("claims", text).warnings
    values = tomllib.loads(warning.splitlines()[-1])["values"]
    assert values == {"status": {"W4": "approved"}, "claim_type": {'Z "1"': "warranty"}}
    ran = cli(
        "load", "claims", "claims.csv", "--value", "status:w4=Rejected", "--value", 'claim_type:Z "1"=pre-delivery'
    )
    assert (ran.code, ran.err) == (0, "")
    assert value(warehouse, "select words from loads where load_id = 2") == [
        {"field": "claim_type", "word": 'Z "1"', "meaning": "pre_delivery"},
        {"field": "status", "word": "w4", "meaning": "rejected"},
    ]
    assert value(warehouse, "select status from claims where claim_id = '1'") == "W4"


@pytest.mark.parametrize(
    ("values", "problem"),
    [
        ({"staus": {"W4": "rejected"}}, "Did you mean status"),
        ({"status": {"W4": "refused"}}, "approved, pending or rejected"),
        ({"status": "rejected"}, "must give words with their meanings"),
        ({"status": {"W4": "rejected", "w4": "pending"}}, "two meanings"),
    ],
)
def test_wrong_values_are_refused(load_text, values, problem):
    with pytest.raises(RelwarehouseError, match=problem):
        load_text("claims", "serial,failure_date,status / A,2024-01-25,W4", values=values)


def test_a_column_that_was_an_attribute_stays_one_and_refuses_no_file(warehouse, load_text):
    load_text("units", "serial,model,Land,Country,Country / A,M,x,DE,y / A,M,x,AT,y / B,M,x,NA,y", strict=True)
    query = "select market, country, country_2, land from units order by serial"
    assert rows(warehouse, query) == [("AT", "AT", "y", "x"), ("NA", "NA", "y", "x")]
    (warning,) = load_text("warranties", "model,months,Sold From / M,24,our dealers").warnings
    assert '"our dealers" is not a date' in warning
    assert rows(warehouse, "select months, sold_from, sold_from_2 from warranties") == [(24, None, "our dealers")]
    report = load_text("claims", "serial,failure_date,Type,State,Damage Code,Cause / A,2024-01-25,a,b,c,d")
    assert list(report.mapping.values()) == ["serial", "failure_date"]


def test_a_column_can_be_taken_back_out_of_its_field(warehouse, load_text):
    load_text("claims", "claim_id,serial,failure_date,Status / 1,A,2024-01-25,open")
    warehouse.load("claims", "claims.csv", map={"Status": ""})
    assert rows(warehouse, "select status, status_2 from claims") == [(None, "open")]


def test_terms_with_no_model_say_that_they_apply_to_all(load_text):
    assert "apply to all models" in str(load_text("warranties", "months / 24"))
    (warning,) = load_text("warranties", "Type,months / M,12", replace=True).warnings
    assert 'If "Type" names the model' in warning


@pytest.mark.slow
def test_a_folder_passes_over_files_that_only_have_a_kinds_name_and_appends_items(warehouse):
    write_table("erp/parts.csv", "part,description / P,left / P,right")
    write_table("erp/registrations.csv", "visitor,day / Ann,Monday")
    write_table("erp/claim_items_1.csv", "claim_id,cost / 1,100")
    write_table("erp/claim_items_2.csv", "claim_id,cost / 1,-20")
    write_table("erp/life_data.csv", "age / 1 / 2")
    warnings = warehouse.run("erp", append=True).warnings
    assert sum("does not fit the kind" in warning for warning in warnings) == 2
    assert value(warehouse, "select sum(cost) from claim_items") == 80
    write_table("erp/exchange_rates.csv", "currency,rate / SEK,lots")
    with pytest.raises(RelwarehouseError, match="is not a number"):
        warehouse.run("erp")
