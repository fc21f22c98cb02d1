"""Decides how a matrix is laid out: as a shaded grid or a plain table, and in how many parts on paper."""

import math
import re
from typing import NamedTuple

from relwarehouse.report.parts.marks import Json

_PAGE_LETTERS = 120  # that fit across A4 in a matrix's type
_SENTENCE = 40  # a cell of more letters than this wraps
_NUMBER = re.compile(r"[-+]?\d")


class MatrixLayout(NamedTuple):
    is_shaded: bool
    is_wide: bool  # it takes a whole row of the page
    kinds: list[str]  # for each column: number, long or nothing
    parts: list[range]  # of the columns, each of which fits across a page


def matrix_layout(matrix: Json) -> MatrixLayout:
    columns = [[row[place] for row in matrix["cells"]] for place in range(len(matrix["columns"]))]
    is_shaded = any(shade for row in matrix["shades"] for shade in row)
    kinds = [_kind(cells) for cells in columns]
    widths = [_narrowest([heading, *cells]) for heading, cells in zip(matrix["columns"], columns, strict=True)]
    room = max(_PAGE_LETTERS - _narrowest([matrix["row_title"], *matrix["rows"]]), _SENTENCE)
    size = max(math.ceil(len(columns) / max(math.ceil(sum(widths) / room), 1)), 1)
    parts = [range(first, min(first + size, len(columns))) for first in range(0, len(columns), size)]
    return MatrixLayout(is_shaded, len(columns) > (5 if is_shaded else 2) or "long" in kinds, kinds, parts)


def _kind(cells: list[str]) -> str:
    if any(len(cell) > _SENTENCE for cell in cells):
        return "long"
    return "number" if 2 * sum(bool(_NUMBER.match(cell)) for cell in cells) >= sum(map(bool, cells)) else ""


def _narrowest(texts: list[str]) -> float:
    """The letters that a column needs if no word is split, with its padding."""
    words = (word for text in texts for word in text.split())
    return 1.4 + max((len(word) - 0.45 * sum(map(word.count, ".,*-")) for word in words), default=0)
