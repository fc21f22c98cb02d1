"""What the readers of dates, numbers and words share: their input, their result, and the texts that mean empty."""

from collections.abc import Mapping
from dataclasses import dataclass, field

PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"
# These texts mean "empty" in a date, number or yes/no column. In a text column most of them could be a real name, so
# `load.text_columns` uses a shorter list there.
EMPTY_TEXTS = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", ".", "na", "n/a", "#n/a", "n.a.", "#nv", "#n/d", "n/d", "k.a.", "nan"}
    | {"nat", "null", "(null)", "<null>", "<na>", "none", "nil", "\\n", "(blank)", "(leer)", "(vazio)", "unknown"}
    | {"*", "\u2022"}  # as Minitab and JMP show a missing value
)

# Each distinct text of a column, exactly as written, with the number of the first line that has it.
DistinctTexts = Mapping[str, int]


@dataclass
class ColumnReading:
    """What each distinct text of a column means. A text that is in neither `values` nor `problems` is an empty cell."""

    values: dict[str, str] = field(default_factory=dict)  # text -> its value, written so that SQL casts it exactly
    spans: dict[str, int] = field(default_factory=dict)  # text of a date -> days in the period that it names
    problems: dict[str, str] = field(default_factory=dict)  # text -> why it cannot be read, and the remedy
    currencies: dict[str, str] = field(default_factory=dict)  # text of an amount -> the currency written in it
    value_if_empty: str | None = None
    format_note: str | None = None  # completes "the column is read with ...", if the user should be told
    format_option: tuple[str, str] | None = None  # the load option and value that would read another file the same way


class AmbiguousColumnError(Exception):
    """No single format can be chosen for the column. The caller puts the file, row and column before the message."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def strip_cell(text: str) -> str:
    """Remove the padding, and the ="..." that exports put around a text to stop Excel from converting it."""
    text = text.strip(PADDING)
    return text[2:-1] if len(text) > 2 and text.startswith('="') and text.endswith('"') else text


def non_empty(lines: DistinctTexts) -> dict[str, str]:
    """Map each text as written to its stripped form, in the order of the file, leaving out those that mean empty."""
    texts = {raw: strip_cell(raw) for raw in sorted(lines, key=lines.__getitem__)}
    return {raw: text for raw, text in texts.items() if text.lower() not in EMPTY_TEXTS}
