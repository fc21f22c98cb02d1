"""Writes a query's rows as CSV or JSON."""

import csv
import json
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, TextIO

Rows = Iterable[Sequence[Any]]

# A text that Excel would run as a formula. A plain number with a sign is not one.
_FORMULA = re.compile(r"(?![-+]?\d*\.?\d+\Z)( *[-=+@]|[\t\r])")


def write_csv(names: Sequence[str], rows: Rows, stream: TextIO, *, for_spreadsheet: bool = False) -> None:
    """With `for_spreadsheet`, an apostrophe is put before each text that Excel would run as a formula."""

    def text(value: Any) -> str:
        is_formula = for_spreadsheet and isinstance(value, str) and _FORMULA.match(value)
        return f"'{value}" if is_formula else cell_text(value)

    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(text, names))
    writer.writerows(map(text if for_spreadsheet else cell_text, row) for row in rows)


def write_json(names: Sequence[str], rows: Rows, stream: TextIO) -> None:
    keys: list[str] = []
    for name in names:  # an object cannot hold a name twice
        keys.append(next(key for copy in range(len(names)) if (key := f"{name}_{copy}" if copy else name) not in keys))
    escaped = stream.isatty()
    stream.write("[")
    for number, row in enumerate(rows):
        stream.write((",\n " if number else "") + _json_text(dict(zip(keys, row, strict=True)), escaped=escaped))
    stream.write("]\n")


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, Decimal):
        return _decimal_text(value)
    if isinstance(value, list | tuple | dict):
        return _json_text(value)
    return "" if value is None else str(value)


def _decimal_text(value: Decimal) -> str:
    whole, point, fraction = f"{value:f}".partition(".")
    return whole + point + fraction[:2] + fraction[2:].rstrip("0")


def _json_text(value: Any, *, escaped: bool = False) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{_json_text(str(key), escaped=escaped)}: {_json_text(item, escaped=escaped)}"
            for key, item in value.items()
        )
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_json_text(item, escaped=escaped) for item in value) + "]"
    if isinstance(value, Decimal):
        return _decimal_text(value)  # exact, where a float would round
    if isinstance(value, float) and not math.isfinite(value):
        return "null"  # JSON has no NaN or infinity
    return json.dumps(value, default=str, ensure_ascii=escaped)
