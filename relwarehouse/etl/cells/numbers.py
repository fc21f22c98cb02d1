"""Numbers as exports write them: either decimal mark, grouped digits, currency signs and trailing minus."""

import re
import unicodedata
from decimal import Decimal
from typing import Literal

from relwarehouse.etl.cells.base import Cells, Reading, UnsettledError, filled
from relwarehouse.wording import excerpt

NumberType = Literal["whole", "number", "money"]

_LIMITS = {"whole": Decimal("1e12"), "number": Decimal("1e30"), "money": Decimal("1e13")}
_SAME_UNITS = {"€": "eur", "£": "gbp", "r$": "brl", "us$": "$", "usd": "$", "¥": "jpy", "₹": "inr", "miles": "mi"}
_UNIT = re.compile(
    r"r\$|us\$|[$€£¥₹]|(?<![a-z])(eur|usd|brl|gbp|chf|jpy|cny|inr|cad|aud|mxn|km|miles|mi|h|pcs)(?![a-z])"
)
_FORMS = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?:(?P<sep>[{group} '\u2019])\d{{3}})(?:(?P=sep)\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d*)"
        rf"(?:[{mark}]\d*)?|\d+(?:[{mark}]\d*)?e[-+]?\d{{1,3}}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


def plain_pattern(number_type: NumberType, mark: str | None, least: int | None) -> str:
    """The texts that SQL can cast as they stand. Three decimals are left out, as they could be a group of thousands."""
    digits = r"\d{1,11}" if not least else r"[1-9]\d{0,10}"
    if number_type == "whole" or mark == ",":
        return digits
    return rf"-?{digits}(\.\d\d?|\.\d{{4}})?" if number_type == "money" else rf"{digits}(\.\d\d?|\.\d{{4,20}})?"


def read_numbers(
    cells: Cells, number_type: NumberType, least: int | None, asked: str | None, seen: set[str], usual: str | None
) -> Reading:
    """`seen` holds the decimal marks that plain cells have shown; `usual` is the mark to take if no cell shows one."""
    reading = Reading()
    candidates = {}
    units: dict[str, str] = {}
    for raw, text in filled(cells).items():
        candidates[raw], unit = _candidates(text)
        if unit and candidates[raw]:
            units.setdefault(unit, raw)
    if len(units) > 1:
        first, second, *_ = units.values()
        raise UnsettledError(
            cells[second],
            f"{excerpt(second)} and {excerpt(first)} in row {cells[first]} are in different currencies or units, "
            "which cannot be added. Convert the column to one.",
        )
    mark = asked or _settle(candidates, cells, number_type, seen, usual)
    for raw, found in candidates.items():
        if found and not asked and len(set(found.values())) == 1:
            value = next(iter(found.values()))
        elif mark in found:
            value = found[mark]
        elif "" in found:
            value = found[""]
        else:
            reading.faults[raw] = "is not a number" + (f" with --decimal {mark}" if found else "") + "; correct it"
            continue
        if fault := _fault(value, number_type, least):
            reading.faults[raw] = fault
        else:
            reading.values[raw] = str(int(value)) if number_type == "whole" else f"{value:f}"
    if mark == "," and reading.values:
        reading.format = "decimal comma"
    return reading


def _fault(value: Decimal, number_type: NumberType, least: int | None) -> str | None:
    if abs(value) >= _LIMITS[number_type]:
        return f"is beyond the limit of {_LIMITS[number_type]:.0e}; correct it"
    if number_type != "money" and least is not None and value < least:
        return (
            "is negative; correct it, or net it against the row that it reverses"
            if value < 0
            else f"must be at least {least}"
        )
    if number_type == "whole" and value != value.to_integral_value():
        return "is not a whole number; correct it, or set --decimal if that mark groups thousands"
    return None


def _settle(
    candidates: dict[str, dict[str, Decimal]], cells: Cells, number_type: NumberType, seen: set[str], usual: str | None
) -> str:
    shown = seen | {next(iter(found)) for found in candidates.values() if len(found) == 1} - {""}
    doubtful = {raw: found for raw, found in candidates.items() if len(set(found.values())) > 1}
    if len(shown) == 1 or not doubtful:
        return shown.pop() if len(shown) == 1 else "."
    fitting = [
        mark for mark in ".," if number_type != "whole" or all(found[mark] % 1 == 0 for found in doubtful.values())
    ]
    if len(fitting) == 1:
        return fitting[0]
    if not shown and usual and number_type != "money" and not any("," in raw for raw in doubtful):
        return usual
    raw, found = next(iter(doubtful.items()))
    why = (
        "The column has both decimal marks" if shown else "No value in this column shows which mark is the decimal one"
    )
    raise UnsettledError(
        cells[raw],
        f"{excerpt(raw)} is ambiguous: it could be {found['.'].normalize():f} or {found[','].normalize():f}. {why}. "
        "For the first reading add --decimal . and for the second, --decimal ,",
    )


def _candidates(text: str) -> tuple[dict[str, Decimal], str | None]:
    """The value under each decimal mark that fits ("" if a machine wrote it), and the currency or unit."""
    if len(text) > 64 or any(c.isdigit() and not c.isdecimal() for c in text):  # a raised digit is no digit
        return {}, None
    if re.fullmatch(r"-?\d+\.\d+e0", text):  # see `sources.base.exact_number`
        return {"": Decimal(text)}, None
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    unit = None
    if found := _UNIT.search(text):
        unit = _SAME_UNITS.get(found[0], found[0])
        before, after = text[: found.start()], text[found.end() :]
        if re.search(r"\d", before) and re.search(r"\d", after):
            return {}, None
        text = before + after
    text = "0" if unit and text.strip() == "-" else re.sub(r" ?cr$", "-", text.strip())  # as accountants write
    text = re.sub(r"(?<=\d)[.,]--?$", "", text)  # "80,-" is 80 with no cents
    signed = re.fullmatch(r"\(\s*(.*?)\s*\)|-\s*(.*)|(.*?)\s*-", text)
    digits = signed[signed.lastindex or 0] if signed else text.removeprefix("+").strip()
    values = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(digits) and re.search(r"\d", digits) and digits.count(mark) <= 1:
            value = Decimal(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", "."))
            values[mark] = -value if signed and value else value
    return values, unit
