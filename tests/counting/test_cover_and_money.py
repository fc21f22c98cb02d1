"""Rules 8, 10 and 11 on cases small enough to check by hand."""

import random
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from helpers import rows, value, write_records, write_table

UNITS = "serial,model,sale_date / A,M,2024-01-01 / B,M,2024-01-01"
TO_YEAR_END = "model,observed_to / M,2024-12-31"


def notes(warehouse):
    analysis = warehouse.analyze("survival")
    return " ".join([*analysis.warnings, *analysis.assumptions])


def totals(warehouse, columns="claims, paid, pending"):
    (row,) = rows(warehouse, f"select {columns} from summary.company")
    return row


def load_in_euros(warehouse, rates):
    warehouse.load("exchange_rates", write_table("rates.csv", rates), currency="EUR")


@pytest.mark.slow
def test_status_and_type_decide_what_is_a_failure_and_what_is_paid(load):
    warehouse = load(
        units="serial,model,sale_date / " + " / ".join(f"{serial},M,2024-01-01" for serial in "ABCDEF"),
        claims="""claim_id,serial,failure_date,status,claim_type,cost
1,A,2024-02-01,Genehmigt,,1 / 2,B,2024-02-01,pendente,,20 / 3,C,2024-02-01,Rejected,,300
4,D,2024-02-01,,Kulanz,4000 / 5,E,2024-02-01,,campaign,50000 / 6,F,2024-02-01,,pre-delivery,600000""",
    )
    assert totals(warehouse, "claims, rejected, paid, pending") == (5, 1, 654_001, 20)
    assert rows(warehouse, "select serial from claim_details where age is not null order by 1") == [
        ("A",),
        ("B",),
        ("D",),
    ]


@pytest.mark.slow
def test_a_credit_note_counts_from_the_day_it_is_posted(load):
    warehouse = load(
        units=UNITS,
        claims="claim_id,serial,failure_date,cost / 1,A,2024-02-01,999 / 2,B,2024-02-01,7",
        claim_items="claim_id,item,item_type,cost,posted_date / 1,1,part,100,2024-02-05 / 1,2,credit,-30,2024-04-01",
    )
    cost = "select list(cost order by claim_id) from claim_details(as_of := date '{}')"
    assert value(warehouse, cost.format("2024-03-31")) == [100, 7]
    assert value(warehouse, cost.format("2024-04-01")) == [70, 7]


@pytest.mark.slow
def test_a_component_is_the_claims_own_then_its_causal_parts_then_its_codes(load):
    warehouse = load(
        units=UNITS,
        failure_codes="failure_code,component / F,fan",
        parts="part,component / p1,pump / s1,seal",
        claims="claim_id,serial,failure_date,failure_code,component / 1,A,2024-02-01,F,door "
        "/ 2,A,2024-03-01,F, / 3,B,2024-02-01,F,",
        claim_items="claim_id,item,part,is_causal,cost / 1,1,p1,yes,5 / 2,1,p1,yes,5 / 2,2,s1,no,50 / 3,1,s1,no,5",
    )
    assert value(warehouse, "select list(component order by claim_id) from summary.claims") == ["door", "pump", "fan"]


@pytest.mark.slow
def test_each_item_is_converted_on_its_own_at_its_dates_rate(load):
    warehouse = load(
        units=UNITS,
        claims="claim_id,serial,failure_date,report_date,currency / 1,A,2024-02-01,2024-03-01,SEK",
        claim_items="""claim_id,item,cost,currency,posted_date
1,1,0.04,,2024-02-29 / 1,2,0.04,,2024-02-29 / 1,3,-0.12,,2024-02-29 / 1,4,100,,2024-03-01 / 1,5,100,, / 1,6,3,EUR,""",
    )
    load_in_euros(warehouse, "currency,rate,date / SEK,8, / SEK,10,2024-03-01")
    found = value(warehouse, "select list(cost order by item) from claim_amounts")
    assert found == [Decimal(amount) for amount in ("0.01", "0.01", "-0.02", "10", "10", "3")]
    assert value(warehouse, "select sum(original_cost) from claim_amounts where original_currency = 'SEK'") == Decimal(
        "199.96"
    )
    assert totals(warehouse, "currency, paid") == ("EUR", 23)


@pytest.mark.slow
def test_conversion_equals_exact_fractions_also_at_half_a_cent(load):
    chance = random.Random(3)
    rates = {"SEK": Decimal("11.3"), "GBP": Decimal("0.85"), "IDR": Decimal("16843.2"), "KWD": Decimal("0.33")}
    items = []
    for number in range(2_000):
        currency = chance.choice(sorted(rates))
        cents = chance.randrange(-(10**7), 10**7)
        near_half = (Decimal(cents) + Decimal("0.5")) / 100 * rates[currency]
        cost = round(near_half, 4) + chance.choice([0, 0, 1, -1]) * Decimal("0.0001")
        items.append({"claim_id": 1, "item": number, "cost": cost, "currency": currency})
    warehouse = load(units=UNITS, claims="claim_id,serial,failure_date / 1,A,2024-02-01")
    warehouse.load("claim_items", write_records("items.csv", items), decimal=".")
    rate_rows = [{"currency": name, "rate": rate} for name, rate in rates.items()]
    warehouse.load("exchange_rates", write_records("rates.csv", rate_rows), currency="EUR", decimal=".")

    def exactly(item):
        cents = Fraction(item["cost"]) / Fraction(rates[item["currency"]]) * 100
        return Decimal(int(abs(cents) + Fraction(1, 2))).copy_sign(item["cost"]) / 100

    found = value(warehouse, "select list(cost order by source_line) from claim_amounts")
    assert found == [exactly(item) for item in items]


@pytest.mark.slow
def test_rates_against_a_third_currency_are_crossed(load):
    warehouse = load(units=UNITS, claims="serial,failure_date,cost,currency / A,2024-02-01,110,SEK")
    load_in_euros(warehouse, "currency,rate / USD,1 / SEK,10 / EUR,0.9")
    assert totals(warehouse, "paid") == (Decimal("9.9"),)


@pytest.mark.slow
def test_a_missing_rate_is_named_and_empties_only_the_totals_that_need_it(load):
    warehouse = load(
        units=f"{UNITS} / C,N,2024-01-01",
        claims="serial,failure_date,cost,currency / A,2024-02-01,5,EUR / B,2024-02-01,50,SEK / C,2024-03-01,70,SEK",
    )
    assert totals(warehouse, "currency, claims, paid") == (None, 3, None)
    assert "EUR and SEK, which cannot be added" in notes(warehouse)
    load_in_euros(warehouse, "currency,rate,date / SEK,10,2024-02-15")
    assert rows(warehouse, "select model, paid from summary.models order by 1") == [("M", None), ("N", 7)]
    paid, status = totals(warehouse, "paid, status")
    assert paid is None
    assert "exchange rate is missing" in status
    assert "no exchange rate for SEK on 2024-02-01" in notes(warehouse)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "months"),
    [
        (",,,,1", 1),
        (",,,,1 / ,,,2023-06-01,2", 2),
        (",,,2023-06-01,2 / M,,,,3", 3),
        ("M,,,2023-06-01,3 / ,DE,,,4", 4),
        ("M,DE,,2023-06-01,4 / ,,pump,,5", 5),
        (",,,,1 / ,ES,pump,,6 / ,DE,pump,2024-01-02,7", 1),
        ("M,ES,,,8", 8),
    ],
)
def test_the_most_specific_terms_win(load, terms, months):
    warehouse = load(
        units="serial,model,sale_date,market / A,M,2024-01-01,DE / B,M,2024-01-01,DE",
        models=TO_YEAR_END,
        warranties=f"model,market,component,sold_from,months / {terms}",
        claims="serial,failure_date,component / A,2024-01-05,pump",
    )
    survivor = "select age_from from life_table where subject = 'pump' and life = 1 and age_to is null"
    assert value(warehouse, survivor) == (date(2024, 1 + months, 1) - date(2024, 1, 1)).days


@pytest.mark.slow
def test_explain_gives_each_cover_and_its_reason(load):
    warehouse = load(
        units="serial,model,production_date / A,M,2023-12-01 / B,M,2023-12-01 / C,M,2023-12-01",
        registrations="serial,sale_date,market / A,2024-01-01,DE / B,2024-01-01,DE / C,2024-01-09,",
        contracts="serial,months / B,9",
        warranties="market,component,months / ,,3 / DE,,6 / ,pump,60",
        models=TO_YEAR_END,
        claims="serial,failure_date,component / A,2024-11-01,pump",
    )
    assert "Cover: 6 months, up to 2024-07-01, in the market DE" in warehouse.explain("A")
    assert "Cover of the pump: 60 months, up to 2029-01-01" in warehouse.explain("A")
    assert "Cover: 9 months, up to 2024-10-01, under a contract that lengthens its 6 months" in warehouse.explain("B")
    assert "Cover: 6 months, up to 2024-07-09, as for most" in warehouse.explain("C")
    assert "The market is not known for 1 unit." in notes(warehouse)
    failed = "select list(distinct scope) from life_table where age_to is not null"
    assert value(warehouse, failed) == ["component"]


@pytest.mark.slow
def test_a_unit_is_assembled_from_its_build_registration_and_parts(load):
    warehouse = load(
        registrations="serial,sale_date,dealer / A,2024-01-01,D1 / unbuilt,2024-01-01,D2",
        unit_parts="serial,part,batch / A,v1,B7 / A,x9,B8",
        parts="part,component / v1,Inlet valve",
        units="serial,model,production_date,plant / A,M,2023-12-01,PL01",
    )
    assert rows(
        warehouse,
        "select serial, production_date, sale_date, plant, dealer, inlet_valve_batch, x9_batch from assembled_units",
    ) == [("A", date(2023, 12, 1), date(2024, 1, 1), "PL01", "D1", "B7", "B8")]


@pytest.mark.slow
def test_an_old_estimate_is_never_set_beside_newer_claims(demo):
    claims, reserve = totals(demo, "claims, reserve")
    assert reserve > 0
    demo.load("claims", write_table("late.csv", "claim_id,serial,failure_date,cost / late,00000903,2025-06-01,10"))
    now, reserve, status = totals(demo, "claims, reserve, status")
    assert (now, reserve) == (claims + 1, None)
    assert "no current reserve" in status
