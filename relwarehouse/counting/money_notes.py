"""Notes on currencies, pending claims and words that were not understood (rules 8 and 11).

The queries here also run on Spark, so they must stay plain SQL.
"""

from collections import defaultdict
from collections.abc import Iterator

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.wording import counted, excerpt, listed, money

_DEFAULT_MEANINGS = {"status": "approved", "claim_type": "warranty"}
_CLAIMS_WITH_DOUBTFUL_CREDITS = """
with item_signs as (
    select claim_key, max(stated_cost) <= 0 and min(stated_cost) < 0 as has_only_credits,
        bool_or(item_type = 'credit' and stated_cost > 0) as has_positive_credit
    from known_items where stated_cost is not null group by claim_key
)
select count(*) filter (where has_only_credits), count(*) filter (where has_positive_credit) from item_signs"""
_COSTS_WITHOUT_CURRENCY = """
select count(*) from own_costs
where cost <> 0 and claim_key not in (select claim_key from stated_amounts where claim_key is not null)"""


def money_notes(snapshot: Snapshot) -> Iterator[Note]:
    snapshot.need("reporting_currency", "converted_amounts", "missing_rates", "claim_costs", "word_meanings")
    currency = snapshot.db.value("select currency from reporting_currency")
    yield from _currency_notes(snapshot, currency)
    for model, claims, cost in snapshot.db.rows(
        "select model, count(*), cast(sum(cost) as double) from claim_costs where status = 'pending' "
        "group by model order by model"
    ):
        amount = (
            "" if cost is None else f" Their cost, {money(cost, currency, exact=True)}, is not part of what is paid."
        )
        yield Note.assume(model, f"Pending claims count like approved ones, and there are {claims:,}.{amount}")
    yield from _credit_notes(snapshot)
    yield from _unknown_word_notes(snapshot)


def _currency_notes(snapshot: Snapshot, currency: str | None) -> Iterator[Note]:
    db = snapshot.db
    foreign = db.column("select distinct currency from converted_amounts order by currency")
    missing = db.rows("select currency, first_day, last_day, amounts from missing_rates order by currency")
    if currency is None and missing:
        yield Note.warn(
            None,
            f"Costs are in {listed(foreign, 10)}, which cannot be added, so the totals of money are empty. Name the "
            f'reporting currency, as in currency = "{foreign[0]}" at the top of relwarehouse.toml or with --currency, '
            "and load exchange_rates.",
        )
        return
    if currency:
        how = f" Each amount in {listed(foreign, 10, 'or')} is converted at the rate of its date." if foreign else ""
        yield Note.assume(None, f"Money is in {currency}.{how}")
        # If the user named the currency and no record names another, there is nothing to doubt.
        if foreign or not db.value("select asked_currency from analysis"):
            snapshot.need("own_costs", "stated_amounts")
            if unnamed := db.value(_COSTS_WITHOUT_CURRENCY):
                yield Note.warn(
                    None,
                    f"No currency is given for the cost of {counted(unnamed, 'claim')}, so it is taken to be in "
                    f"{currency}. Fill in the currency, or load such a file with --set currency=CODE.",
                )
    for name, first_day, last_day, amounts in missing:
        days = f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"
        yield Note.warn(
            None,
            f"There is no exchange rate for {name} {days}, which is needed for {counted(amounts, 'amount')}. The totals "
            f"of money that need it are empty. Load exchange_rates with a rate for {name} that is valid from {first_day}.",
        )


def _credit_notes(snapshot: Snapshot) -> Iterator[Note]:
    snapshot.need("known_items")
    ((only_credits, positive_credits),) = snapshot.db.rows(_CLAIMS_WITH_DOUBTFUL_CREDITS)
    if only_credits:
        yield Note.warn(
            None,
            f"The items of {counted(only_credits, 'claim')} are nothing but credits. A claim's items replace its own "
            "cost, so such a claim costs less than nothing. Load what was paid as items too: a claims file with costs "
            "can be loaded a second time as claim_items, and the credits after it with --append.",
        )
    if positive_credits:
        yield Note.warn(
            None,
            f"A credit has a positive amount in {counted(positive_credits, 'claim')}, and raises the cost. If it should "
            "lower the cost, export it with a minus sign.",
        )


def _unknown_word_notes(snapshot: Snapshot) -> Iterator[Note]:
    unknown = defaultdict(list)
    for field, word in snapshot.db.rows(
        "select distinct field, word from word_meanings where meaning is null and field <> 'item_type' order by field, word"
    ):
        unknown[field].append(word)
    for field, words in unknown.items():
        yield Note.warn(
            None,
            f"The {field} {listed(map(excerpt, words), joiner='or')} is not a known word, so such claims count as "
            f"{_DEFAULT_MEANINGS[field]}. `relwarehouse check` gives the line for relwarehouse.toml that says what it means.",
        )
