"""Reads what a Nevada chart calls its periods: 2024-06, 2023-Q1, 2024-W03, 2023, Jun, Month3, MIS 3 or just 3."""

import re
from collections.abc import Collection
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from relwarehouse.etl.cells import dates
from relwarehouse.etl.cells.base import AmbiguousColumnError
from relwarehouse.wording import plain_words

UNITS = ("day", "week", "month", "quarter", "year")  # from the shortest

_UNIT_OF_WORD = {
    word: unit
    for unit, words in {
        "day": "day days d dis dia tag",
        "week": "week weeks w wk wis cw kw semana woche",
        "month": "month months m mo mon mth mis mob mes meses monat monate",
        "quarter": "quarter quarters q qtr qis quartal trimestre",
        "year": "year years y yr yis ano jahr",
    }.items()
    for word in words.split()
}
_IN_SERVICE_WORDS = {"mis", "wis", "qis", "yis", "dis", "mob", "age", "service", "after", "lag", "dev", "development"}
_IN_SERVICE_WORDS |= {"days", "weeks", "months", "quarters", "years", "meses", "monate"}
_FILLER_WORDS = {"period", "periods", "periode", "periodo", "p", "in", "no", "c", "v", "x", "st", "nd", "rd", "th"}
# A header may say what its column holds before or after the period, and R puts an X before a header that is a number.
_ROLE = re.compile(
    r"(?i)(?<![a-z])(ship(ped|ments?)?|sales|sold|lot|cohort|return(s|ed)?|failures|fail(ed)?|claims|cum(ulative)?)"
    r"(?![a-z])[ _.:]*|^x(?=\d)"
)
_QUARTER = r"(?:q|qtr|quarter|quartal|t|tri|trimestre)"
_QUARTER_AND_YEAR_FORMS = (
    rf"(?:fy ?)?(?P<year>\d{{4}}|\d\d)[-/._ ]*{_QUARTER} ?(?P<quarter>[1-4])",
    rf"{_QUARTER} ?(?P<quarter>[1-4])[-/.,_' ]+(?:fy ?)?(?P<year>\d{{4}}|\d\d)",
    rf"(?P<quarter>[1-4])(?:\.|º|°|st|nd|rd|th)? ?{_QUARTER}[-/._' ]*(?P<year>\d{{4}}|\d\d)",
    r"(?:fy|year|ano|jahr)? ?(?P<year>19\d\d|2[01]\d\d)",
    r"fy ?(?P<year>\d\d)",
)


class Label(NamedTuple):
    """One of `day`, `month_of_year` and `number` is set."""

    unit: str | None = None  # the length of the period, if the label says it
    day: date | None = None  # a day in the period
    month_of_year: int | None = None  # for a month's name without a year
    number: int | None = None
    is_in_service: bool = False  # the number is said to be an age, as in MIS 3


def unit_in_header(header: str) -> str | None:
    """The period that a header such as "Ship week" names."""
    return next((_UNIT_OF_WORD[word] for word in plain_words(header) if len(word) > 2 and word in _UNIT_OF_WORD), None)


def says_in_service(header: str) -> bool:
    return not _IN_SERVICE_WORDS.isdisjoint(plain_words(header))


@lru_cache(maxsize=4096)
def is_label(text: str) -> bool:
    try:
        return text in read_labels([text], [], None)
    except AmbiguousColumnError:
        return True


def read_labels(
    texts: Collection[str], other_axis: Collection[str], date_format: str | None, *, counts_days_from_1904: bool = False
) -> dict[str, Label]:
    """The labels along one axis of the chart, without those that cannot be read.

    The other axis is looked at only if it takes both to tell the order of day and month.
    """
    labels = {text: label for text in texts if (label := _undated_or_long_period(_plain(text)))}
    own, others = (
        {_plain(text): 0 for text in axis if not _undated_or_long_period(_plain(text))} for axis in (texts, other_axis)
    )
    date_format = date_format or _format_of_first_days(own) or _format_of_first_days(own | others)
    try:
        reading = dates.read_dates(own, date_format, counts_days_from_1904=counts_days_from_1904)
    except AmbiguousColumnError:
        reading = dates.read_dates(own | others, date_format, counts_days_from_1904=counts_days_from_1904)
    for text in texts:
        if text not in labels and (day := reading.values.get(_plain(text))):
            span = reading.spans[_plain(text)]
            unit = {1: None, 7: "week"}.get(span, "month")
            labels[text] = Label(unit, date.fromisoformat(day) + timedelta(span // 2))
    return labels


def _plain(text: str) -> str:
    return re.sub(r"^(\d{4})[ _](?=[\dWw])", r"\1-", _ROLE.sub("", text[:80]).strip(" _:()"))


def _undated_or_long_period(text: str) -> Label | None:
    """A label that is no day, week or month of a given year."""
    if month := dates.month_number(text):
        return Label("month", month_of_year=month)
    for form in _QUARTER_AND_YEAR_FORMS:
        if match := re.fullmatch(form, text, re.IGNORECASE | re.ASCII):
            year = int(match["year"]) + (2000 if len(match["year"]) == 2 else 0)
            quarter = match.groupdict().get("quarter")
            if 1900 <= year < 2200:
                return Label("quarter" if quarter else "year", date(year, 3 * int(quarter or 1) - 2, 1))
    numbers, words = re.findall(r"\d+", text, re.ASCII), plain_words(re.sub(r"[0-9]+", " ", text))
    is_known = all(word in _UNIT_OF_WORD or word in _IN_SERVICE_WORDS or word in _FILLER_WORDS for word in words)
    if len(numbers) != 1 or len(numbers[0]) > 3 or not is_known or re.search(r"^-|[<>%]|\d\s*\+", text):
        return None
    unit = next((_UNIT_OF_WORD[word] for word in words if word in _UNIT_OF_WORD), None)
    return Label(unit, number=int(numbers[0]), is_in_service="+" in text or says_in_service(" ".join(words)))


def _format_of_first_days(labels: Collection[str]) -> str | None:
    """The date format of labels that are all the 1st of a month, such as 01/06/2024 and 01/07/2024.

    They fit both orders of day and month, but only one order makes them different months.
    """
    texts = [text for text in labels if re.match(r"\d\d?\D\d\d?\D\d\d", text)]
    if len(texts) > 1 and all(re.match(r"0?1\D", text) for text in texts):
        return "DD/MM/YYYY"
    if len(texts) > 1 and all(re.match(r"\d\d?\D0?1\D", text) for text in texts):
        return "MM/DD/YYYY"
    return None
