"""Reads numbers as exports write them: with either decimal mark, grouped digits, a currency or a trailing minus."""

import re
import unicodedata
from collections.abc import Set
from decimal import Decimal

from relwarehouse.etl.cells.base import AmbiguousColumnError, ColumnReading, DistinctTexts, non_empty
from relwarehouse.wording import excerpt

DECIMAL_COMMA = ("decimal", ",")  # the `format_option` of a column with decimal commas
# The codes that are known both in an amount and in a header.
CURRENCIES = (
    *("eur", "usd", "brl", "gbp", "chf", "sek", "nok", "dkk"),
    *("pln", "czk", "jpy", "cny", "inr", "cad", "aud", "mxn"),
)

# The types of number are whole, number and money. A value must be smaller than its type's limit.
_LIMITS = {"whole": Decimal("1e12"), "number": Decimal("1e30"), "money": Decimal("1e13")}
_CURRENCY = re.compile(rf"r\$|us\$|[$€£¥₹]|(?<![a-z])({'|'.join(CURRENCIES)}|aed)(?![a-z])")
_UNIT = re.compile(rf"{_CURRENCY.pattern}|(?<![a-z])(km|miles|mi|h|pcs)(?![a-z])")
_UNIT_SYNONYMS = {"€": "eur", "£": "gbp", "r$": "brl", "us$": "$", "usd": "$", "¥": "jpy", "₹": "inr", "miles": "mi"}
# An unsigned number under each decimal mark: in groups of thousands, in Indian groups, ungrouped, or with an exponent.
_UNSIGNED_NUMBER = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?:(?P<sep>[{group} '\u2019])\d{{3}})(?:(?P=sep)\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d*)"
        rf"(?:[{mark}]\d*)?|\d+(?:[{mark}]\d*)?e[-+]?\d{{1,3}}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
# Stands in for the decimal mark when the source stored the cell as a number, so that it has only one meaning.
_ANY_MARK = "any"

# The value that a text has under each decimal mark that fits the text. It is empty if the text is not a number.
_Meanings = dict[str, Decimal]


def castable_pattern(number_type: str, decimal_mark: str | None, minimum: int | None) -> str:
    """A regular expression for the texts that SQL can safely cast, so that Python need not read them.

    A text with exactly three decimals does not match, because its point could be separating thousands.
    """
    digits = r"[1-9]\d{0,10}" if minimum else r"\d{1,11}"
    if number_type == "whole" or decimal_mark == ",":
        return digits
    if number_type == "money":
        return rf"-?{digits}(\.\d\d?|\.\d{{4}})?"
    return rf"{digits}(\.\d\d?|\.\d{{4,20}})?"


def read_numbers(
    lines: DistinctTexts,
    number_type: str,
    minimum: int | None,
    given_mark: str | None,
    marks_seen: Set[str] = frozenset(),
    default_mark: str | None = None,
) -> ColumnReading:
    """Read a column of numbers. Without `given_mark`, the decimal mark is inferred from the whole column.

    `marks_seen` holds the decimal marks of the column's other texts, which SQL casts itself. `default_mark` is used if
    no text shows which mark is the decimal one.
    """
    meanings = {}
    example_by_unit: dict[str, str] = {}
    for raw, text in non_empty(lines).items():
        meanings[raw], unit = _possible_meanings(text)
        if unit and meanings[raw]:
            example_by_unit.setdefault(unit, raw)
    if len(example_by_unit) > 1:
        first, second, *_ = example_by_unit.values()
        raise AmbiguousColumnError(
            lines[second],
            f"{excerpt(second)} and {excerpt(first)} in row {lines[first]} are in different currencies or units, "
            "which cannot be added. Convert the whole column to one currency or unit.",
        )
    mark = given_mark or _infer_mark(meanings, lines, number_type, marks_seen, default_mark)

    reading = ColumnReading()
    for raw, values in meanings.items():
        value = values.get(mark, values.get(_ANY_MARK))
        if not given_mark and len(set(values.values())) == 1:
            value = next(iter(values.values()))
        if not values:
            reading.problems[raw] = "is not a number; correct it"
        elif value is None:
            reading.problems[raw] = f"is not a number with --decimal {mark}; correct it"
        elif problem := _range_problem(value, number_type, minimum):
            reading.problems[raw] = problem
        else:
            reading.values[raw] = str(int(value)) if number_type == "whole" else f"{value:f}"
            if example_by_unit and (written := _CURRENCY.search(raw.lower())):
                reading.currencies[raw] = written[0].upper()
    if mark == "," and reading.values:
        reading.format_note, reading.format_option = "a decimal comma", DECIMAL_COMMA
    return reading


def _range_problem(value: Decimal, number_type: str, minimum: int | None) -> str | None:
    """Why a field of this type cannot hold the value, or None if it can."""
    if abs(value) >= _LIMITS[number_type]:
        return f"is beyond the limit of {_LIMITS[number_type]:.0e}; correct it"
    if number_type != "money" and minimum is not None and value < minimum:
        if value < 0:
            return "is negative; correct it, or net it against the row that it reverses"
        return f"must be at least {minimum}"
    if number_type == "whole" and value != value.to_integral_value():
        return "is not a whole number; correct it, or set --decimal if that mark groups thousands"
    return None


def _infer_mark(
    meanings: dict[str, _Meanings],
    lines: DistinctTexts,
    number_type: str,
    marks_seen: Set[str],
    default_mark: str | None,
) -> str:
    """The column's decimal mark, as shown by the texts that fit only one of the two marks."""
    marks_shown = {*marks_seen, *(next(iter(values)) for values in meanings.values() if len(values) == 1)} - {_ANY_MARK}
    if len(marks_shown) == 1:
        return marks_shown.pop()
    ambiguous = {raw: values for raw, values in meanings.items() if len(set(values.values())) > 1}
    if not ambiguous:
        return "."
    if number_type == "whole":
        fitting = [mark for mark in ".," if all(values[mark] % 1 == 0 for values in ambiguous.values())]
        if len(fitting) == 1:
            return fitting[0]
    if not marks_shown and default_mark and number_type != "money" and not any("," in raw for raw in ambiguous):
        return default_mark
    raw, values = next(iter(ambiguous.items()))
    cause = "The column has both decimal marks" if marks_shown else "No value in this column shows its decimal mark"
    raise AmbiguousColumnError(
        lines[raw],
        f"{excerpt(raw)} is ambiguous: it could be {values['.'].normalize():f} or {values[','].normalize():f}. {cause}. "
        "For the first reading add --decimal . and for the second, --decimal ,",
    )


def _possible_meanings(text: str) -> tuple[_Meanings, str | None]:
    """The text's possible values, and the currency or unit that is written in it."""
    has_superscript = any(character.isdigit() and not character.isdecimal() for character in text)
    if len(text) > 64 or has_superscript:
        return {}, None
    if re.fullmatch(r"-?\d+\.\d+e0", text):  # written by `sources.base.unambiguous_number`
        return {_ANY_MARK: Decimal(text)}, None
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    unit = None
    if match := _UNIT.search(text):
        unit = _UNIT_SYNONYMS.get(match[0], match[0])
        before, after = text[: match.start()], text[match.end() :]
        if re.search(r"\d", before) and re.search(r"\d", after):
            return {}, None
        text = before + after
    text = text.strip()
    if unit and text == "-":  # accountants write "$ -" for zero
        text = "0"
    text = re.sub(r" ?cr$", "-", text)  # "80.00 CR" is a credit
    text = re.sub(r"(?<=\d)[.,]--?$", "", text)  # "80,-" is 80 with no cents
    negative = re.fullmatch(r"\(\s*(.*?)\s*\)|-\s*(.*)|(.*?)\s*-", text)  # (80), -80 or 80-
    digits = negative[negative.lastindex or 0] if negative else text.removeprefix("+").strip()
    values = {}
    for mark, pattern in _UNSIGNED_NUMBER.items():
        if pattern.fullmatch(digits) and re.search(r"\d", digits) and digits.count(mark) <= 1:
            value = Decimal(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", "."))
            values[mark] = -value if negative and value else value
    return values, unit
