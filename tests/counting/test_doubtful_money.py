"""Exports whose money or cover could be misread are either read rightly or warned of."""

import pytest

from helpers import rows, value, write_table
from relwarehouse import RelwarehouseError

UNITS = "serial,model,sale_date / A,M,2024-01-01 / B,M,2024-01-01"
CLAIMS = "claim_id,serial,failure_date,cost"


@pytest.fixture
def in_euros(load, warehouse):
    warehouse.load("exchange_rates", write_table("rates.csv", "currency,rate / SEK,10 / GBP,0.85"), currency="EUR")
    return load(units=UNITS)


def paid(warehouse):
    return value(warehouse, "select paid from summary.company")


def warnings(warehouse):
    return " ".join(warehouse.analyze("survival").warnings)


@pytest.mark.slow
def test_a_sign_or_code_in_the_amount_is_its_currency(in_euros):
    for number, amount in enumerate(("€100.00", "£85.00", "SEK 800.00")):
        in_euros.load("claims", write_table(f"{number}.csv", f"{CLAIMS} / {number},A,2024-02-01,{amount}"))
    assert paid(in_euros) == 100 + 100 + 80
    assert "No currency" not in warnings(in_euros)


def test_a_sign_that_contradicts_its_row_is_refused_unless_several_currencies_share_it(in_euros):
    with pytest.raises(RelwarehouseError, match="another currency"):
        in_euros.load("claims", write_table("claims.csv", f"{CLAIMS},currency / 1,A,2024-02-01,£85,EUR"))
    in_euros.load("claims", write_table("claims.csv", f"{CLAIMS},currency / 1,A,2024-02-01,$85,CAD"))
    assert rows(in_euros, "select currency from claims") == [("CAD",)]


@pytest.mark.slow
def test_a_cost_with_no_currency_is_warned_of_only_beside_foreign_ones(in_euros, load):
    load(claims=f"{CLAIMS} / 1,A,2024-02-01,800")
    assert "No currency" not in warnings(in_euros)
    load(claims=f"{CLAIMS},currency / 2,B,2024-02-01,800,SEK")
    assert paid(in_euros) == 880
    assert "No currency is given for the cost of 1 claim, so it is taken to be in EUR" in warnings(in_euros)


@pytest.mark.slow
def test_a_claim_of_nothing_but_credits_is_warned_of_and_the_remedy_works(in_euros, load):
    credits = "claim_id,item_type,cost / 1,credit,-20"
    load(claims=f"{CLAIMS} / 1,A,2024-02-01,500 / 2,B,2024-02-01,300", claim_items=credits)
    assert "The items of 1 claim are nothing but credits" in warnings(in_euros)
    in_euros.load("claim_items", "claims.csv")
    in_euros.load("claim_items", write_table("credits.csv", credits), append=True)
    assert paid(in_euros) == 780
    assert "credit" not in warnings(in_euros)


@pytest.mark.slow
def test_a_positive_credit_is_warned_of(in_euros, load):
    load(claims=f"{CLAIMS} / 1,A,2024-02-01,", claim_items="claim_id,item_type,cost / 1,part,50 / 1,credit,20")
    assert "A credit has a positive amount in 1 claim" in warnings(in_euros)


@pytest.mark.parametrize(
    ("kind", "text", "warning"),
    [
        ("repairs", "claim_id,cost,currency / 1,800,SEK", "in its claim's currency"),
        ("claim_items", "claim_id,cost,status / 1,5,rejected", "still paid"),
        ("claims", f"{CLAIMS},Outcome / 1,A,2024-02-01,5,Rejected", "Outcome=status"),
    ],
)
def test_a_column_that_is_not_read_but_changes_the_money_is_warned_of(in_euros, kind, text, warning):
    assert warning in " ".join(in_euros.load(kind, write_table("table.csv", text)).warnings)


@pytest.mark.slow
def test_terms_that_cannot_be_applied_are_warned_of(load):
    warehouse = load(
        sales="model,sale_date,quantity,market / M,2024-01-15,100,ES",
        warranties="market,component,months / ,,12 / ES,,36 / ,hydraulics,60",
        components="component,parent / hydraulics, / pump,hydraulics",
        claims="model,sale_date,failure_date,component / M,2024-01-15,2024-06-01,pump",
    )
    assert "name a market are not used" in warnings(warehouse)
    assert "do not pass to its children" in warnings(warehouse)
    load(warranties="component,months / pump,60")
    assert "do not pass to its children" not in warnings(warehouse)


def test_check_finds_a_registration_before_the_build(load):
    warehouse = load(
        units="serial,model,production_date / A,M,2024-01-01", registrations="serial,sale_date / A,2022-01-05"
    )
    assert "sales before production" in set(warehouse.check()["check"])


@pytest.mark.slow
def test_a_total_that_rests_on_too_few_claims_says_so(in_euros, load):
    load(warranties="months / 24", claims=f"{CLAIMS} / 1,A,2024-02-01,500")
    for name in ("forecast", "reserve"):
        analysis = in_euros.analyze(name)
        assert analysis[f"{name}_summary"].status.str.startswith("too few claims").all()
        assert "only 1 claim" in " ".join(analysis.warnings)
    assert "too few claims to rely on for M" in value(in_euros, "select status from summary.company")


@pytest.mark.slow
def test_a_slice_in_another_currency_leaves_the_company_in_its_own(in_euros, load):
    load(exchange_rates="currency,rate / EUR,1", claims=f"{CLAIMS},currency,component / 1,A,2024-02-01,500,EUR,fan")
    assert set(in_euros.analyze("pareto", where="serial = 'A'", currency="SEK")["pareto"].cost) == {5000}
    assert rows(in_euros, "select currency, paid from summary.company") == [("EUR", 500)]
