"""Dates as exports write them: days, ISO weeks and months, in any usual order."""

import calendar
import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.base import Cells, Reading, UnsettledError, filled
from relwarehouse.wording import excerpt

# Also run in SQL, to shrink a column of timestamps. The date is taken as written, whatever its time zone.
TIME_OF_DAY = (
    r"(?i)(T|,?\s+|_)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?|uhr)?\s*(z|utc|gmt)?([+-]\d\d(:?\d\d)?)?\s*$"
)
ORDERS = {"DMY": "DD/MM/YYYY", "MDY": "MM/DD/YYYY", "YMD": "YY/MM/DD"}

_MONTH_NAMES = (
    "january janeiro januar jänner",
    "february fevereiro februar",
    "march março marco märz maerz mrz",
    "april abril",
    "may maio",
    "june junho juni",
    "july julho juli",
    "august agosto",
    "september setembro sept",
    "october outubro oktober",
    "november novembro",
    "december dezembro dezember",
)
_MONTHS = {
    form: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for form in (name, name[:3])
}
_IDLE_WORDS = {"st", "nd", "rd", "th", "de", "of", "º"} | {
    form
    for day in ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    for form in (day, day[:3])
}
_EXCEL_EPOCH = date(1899, 12, 30)
# What databases and spreadsheets write for "none" and "never".
_PLACEHOLDERS = {
    date(1, 1, 1),
    date(1753, 1, 1),
    _EXCEL_EPOCH,
    date(1899, 12, 31),
    date(1900, 1, 1),
    date(9999, 12, 31),
}


class Period(NamedTuple):
    first: date
    days: int


def date_order(date_format: str) -> str:
    """DMY, MDY or YMD, from a format such as DD/MM/YYYY or %d.%m.%Y."""
    plain = re.sub(r"%[HIMSpf]", "", date_format).upper().replace("%B", "M")
    order = "".join(dict.fromkeys(re.findall("[DMY]", plain)))
    order = {"YM": "YMD", "MY": "DMY"}.get(order, order)
    if order not in ORDERS:
        raise RelwarehouseError(f"--date-format {date_format} is not known. Use DD/MM/YYYY, MM/DD/YYYY or YY/MM/DD.")
    return order


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.lower().removesuffix("."))


def read_dates(cells: Cells, date_format: str | None, precision: str | None, latest: date | None) -> Reading:
    """`latest`, if given, is the last day allowed."""
    asked = date_order(date_format) if date_format else None
    texts = {raw: re.sub(TIME_OF_DAY, "", text[:80]) for raw, text in filled(cells).items()}
    texts = {raw: text for raw, text in texts.items() if not re.fullmatch(r"[0./\- ]+|1?/?0?0/1900", text)}
    short_years = bool(date_format and re.fullmatch(r"(?=.*DD)(YY|MM|DD){3}|(%[ymd]){3}", date_format))
    if date_format and not re.search("(?i)d", date_format):  # such as MM/YY
        texts = {
            raw: re.sub(r"^(\d\d?)[-/.](\d\d)$", r"20\1-\2" if asked == "YMD" else r"20\2-\1", text)
            for raw, text in texts.items()
        }
    candidates = {raw: _candidates(text, asked, short_years) for raw, text in texts.items()}
    by_order = {raw: found for raw, found in candidates.items() if found and "" not in found}
    if not asked:
        _refuse_two_digit_doubt(texts, cells)
        _refuse_half_conversion(candidates, cells)
    order = asked or _settle(by_order, cells)
    reading = Reading(format=ORDERS[order] if by_order else None)
    for raw, found in candidates.items():
        period = found.get("") or found.get(order)
        if period is None:
            hint = (
                f"as {ORDERS[order]}; correct it or --date-format" if found else "that exists; write it as 2024-01-31"
            )
            reading.faults[raw] = f"is not a date {hint}"
        elif period.first in _PLACEHOLDERS:
            continue
        elif not 1900 <= period.first.year < 2200:
            reading.faults[raw] = "is not in the years 1900 to 2199; correct the year"
        elif latest and period.first > latest:
            reading.faults[raw] = f"is after today, {latest}; correct the date"
        else:
            period = _widened(period, precision)
            reading.values[raw], reading.spans[raw] = period.first.isoformat(), period.days
    return reading


def _refuse_two_digit_doubt(texts: dict[str, str], cells: Cells) -> None:
    compact = [raw for raw, text in texts.items() if re.fullmatch(r"\d{6}", text)]
    if compact and all(re.fullmatch(r"(19|20)(0[1-9]|1[0-2])(0[1-9]|1[0-2])", texts[raw]) for raw in compact):
        raise UnsettledError(
            cells[compact[0]],
            f"{excerpt(compact[0])} is ambiguous: it could be a month or a day. Add --date-format YYYYMM or YYMMDD.",
        )


def _refuse_half_conversion(candidates: dict[str, dict[str, Period]], cells: Cells) -> None:
    """A spreadsheet of another country swaps the day and month where it can, and leaves the rest as text."""
    sure = {raw: found[""] for raw, found in candidates.items() if "" in found}
    left = [found for found in candidates.values() if found and "" not in found]
    swappable = [raw for raw, period in sure.items() if period.days == 1 and period.first.day <= 12]
    if len(swappable) == len(sure) > 1 and len(left) > 1 and not any({"DMY", "MDY"} <= found.keys() for found in left):
        raise UnsettledError(
            cells[swappable[0]],
            f"{excerpt(swappable[0])} may have its day and month swapped: all dates up to the 12th have one form, and "
            "all later ones another, as when a spreadsheet opens another country's CSV. Load the original export or, "
            "if these dates are right, add --date-format DD/MM/YYYY (or MM/DD/YYYY).",
        )


def _widened(period: Period, precision: str | None) -> Period:
    if precision == "month" and period.days < 28:
        middle = period.first + timedelta(period.days // 2)
        return _month(middle.year, middle.month)
    if precision == "week" and period.days == 1:
        return Period(period.first - timedelta(period.first.weekday()), 7)
    return period


def _settle(by_order: dict[str, dict[str, Period]], cells: Cells) -> str:
    """The one order that fits every date, or any of several that give the same dates."""
    fitting = [order for order in ORDERS if all(order in found for found in by_order.values())]
    if not fitting:
        misfits = [next(raw for raw, found in by_order.items() if order not in found) for order in ("DMY", "MDY")]
        first, second = sorted(misfits, key=cells.__getitem__)
        raise UnsettledError(
            cells[second],
            f"{excerpt(second)} and {excerpt(first)} in row {cells[first]} put the day and the month in different "
            "orders. Correct the file, or add --date-format DD/MM/YYYY (or MM/DD/YYYY) to reject those that differ.",
        )
    if "YMD" in fitting:  # with two-digit years, a day read as the year soon lands in the future
        horizon = date.today() + timedelta(366)
        fitting = [o for o in fitting if all(found[o].first <= horizon for found in by_order.values())] or fitting
    for raw, found in by_order.items():
        readings = {found[order].first: order for order in reversed(fitting)}
        if len(readings) > 1:
            (other_day, other), (day, order) = list(readings.items())[-2:]
            raise UnsettledError(
                cells[raw],
                f"{excerpt(raw)} is ambiguous: it could be {_spoken(day)} or {_spoken(other_day)}. Every date in "
                "this column fits both orders, and a wrong guess would change the ages. For the first reading add "
                f"--date-format {ORDERS[order]}; for the second, --date-format {ORDERS[other]}.",
            )
    return fitting[0]


def _spoken(day: date) -> str:
    return f"{day.day} {_MONTH_NAMES[day.month - 1].split()[0].title()} {day.year}"


def _candidates(text: str, asked: str | None, short_years: bool) -> dict[str, Period]:
    """The text's period under each order that it fits, or under "" if its form leaves no doubt."""
    text = text.lower()
    if found := re.fullmatch(r"(\d{4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d\d?)\.?", text):
        parts = found.group(1, 3, 4)
        return _valid({"": lambda: _day(*parts)})
    if found := re.fullmatch(r"(\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)", text):
        return _in_each_order(found[1], found[3], found[4])
    if re.fullmatch(r"\d{8}|\d{14}", text) and asked in (None, "YMD"):
        return _valid({"": lambda: _day(text[:4], text[4:6], text[6:8])})
    if asked and re.fullmatch(r"\d{5,6}" if short_years else r"\d{7,8}", text):
        digits = text.zfill(6 if short_years else 8)  # Excel drops a leading zero
        return _in_each_order(digits[:2], digits[2:4], digits[4:]) or _valid(
            {"": lambda: _day(text[:4], text[4:6], text[6:])}
        )
    if found := re.fullmatch(r"([1-7]\d{4})([.,]\d+)?", text):
        return {"": Period(_EXCEL_EPOCH + timedelta(int(found[1])), 1)}
    if found := re.fullmatch(r"(?P<year>\d{4})[-/. ]?[kc]?w ?(?P<week>\d\d?)(-?(?P<day>[1-7]))?", text) or re.fullmatch(
        r"(?:[kc]?w|week|semana) ?(?P<week>\d\d?)[-/., ]+(?P<year>\d{4})(?P<day>)", text
    ):
        year, week, weekday = int(found["year"]), int(found["week"]), found["day"]
        return _valid({"": lambda: Period(date.fromisocalendar(year, week, int(weekday or 1)), 1 if weekday else 7)})
    if found := re.fullmatch(r"(?P<year>\d{4})(?:[-/.m]|(?=\d\d))(?P<month>\d\d?)", text) or re.fullmatch(
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})", text
    ):
        return _valid({"": lambda: _month(int(found["year"]), int(found["month"]))})
    return _with_month_name(text, asked)


def _with_month_name(text: str, asked: str | None) -> dict[str, Period]:
    tokens = [token for token in re.findall(r"\d+|[^\W\d_]+", text) if token not in _IDLE_WORDS]
    names = [token for token in tokens if not token.isdecimal()]
    numbers = [token for token in tokens if token.isdecimal()]
    if len(names) != 1 or names[0] not in _MONTHS:
        return {}
    month = _MONTHS[names[0]]
    if len(numbers) == 1 and (len(numbers[0]) == 4 or tokens[0] == names[0]):  # "24 Mar" is a day with no year
        return _valid({"": lambda: _month(_year(numbers[0]), month)})
    if len(numbers) == 2:
        year_first = len(numbers[0]) == 4 or (asked == "YMD" and len(numbers[1]) != 4)
        year, day = numbers if year_first else reversed(numbers)
        return _valid({"": lambda: _day(year, str(month), day)})
    return {}


def _in_each_order(first: str, second: str, third: str) -> dict[str, Period]:
    builders = {"DMY": lambda: _day(third, second, first), "MDY": lambda: _day(third, first, second)}
    if len(third) == 2:
        builders["YMD"] = lambda: _day(first, second, third)
    return _valid(builders)


def _valid(builders: dict[str, Callable[[], Period]]) -> dict[str, Period]:
    periods = {}
    for order, build in builders.items():
        try:
            periods[order] = build()
        except (ValueError, OverflowError):
            continue
    return periods


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def _day(year: str, month: str, day: str) -> Period:
    return Period(date(_year(year), int(month), int(day)), 1)


def _month(year: int, month: int) -> Period:
    return Period(date(year, month, 1), calendar.monthrange(year, month)[1])
