"""Notes on currencies, pending claims and words that were not understood (rules 8 and 11).

The queries here also run on Spark, so they must stay plain SQL.
"""

from collections import defaultdict
from collections.abc import Iterator

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.wording import counted, excerpt, listed, money

_DEFAULT_MEANINGS = {"status": "approved", "claim_type": "warranty"}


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
    for name, first_day, last_day, amounts in missing:
        days = f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"
        yield Note.warn(
            None,
            f"There is no exchange rate for {name} {days}, which is needed for {counted(amounts, 'amount')}. The totals "
            f"of money that need it are empty. Load exchange_rates with a rate for {name} that is valid from {first_day}.",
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
