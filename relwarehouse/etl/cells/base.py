"""What reading a column gives, and the spellings of an empty cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field

PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"
# Empty in a date, number or yes/no column. In text most of them could be a name: see `parsing`.
EMPTY = frozenset(
    {
        "",
        "-",
        "--",
        "\u2013",
        "\u2014",
        "?",
        ".",
        "na",
        "n/a",
        "#n/a",
        "n.a.",
        "#nv",
        "#n/d",
        "n/d",
        "k.a.",
        "nan",
        "nat",
    }
    | {"null", "(null)", "<null>", "<na>", "none", "nil", "\\n", "(blank)", "(leer)", "(vazio)", "unknown"}
)

# Each distinct text of a column, with the first line that has it.
Cells = Mapping[str, int]


@dataclass
class Reading:
    """A text in neither `values` nor `faults` is empty."""

    values: dict[str, str] = field(default_factory=dict)  # text -> a form that SQL casts exactly
    spans: dict[str, int] = field(default_factory=dict)  # text -> days in its period
    faults: dict[str, str] = field(default_factory=dict)  # text -> what is wrong, and the remedy
    format: str | None = None  # how the column was read, if that is worth saying
    when_empty: str | None = None


class UnsettledError(Exception):
    """The column as a whole has more than one reading. The message goes on from its place in the file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def unwrap(text: str) -> str:
    """A cell less its padding, and less the ="..." in which exports hide text from Excel."""
    text = text.strip(PADDING)
    return text[2:-1] if len(text) > 2 and text.startswith('="') and text.endswith('"') else text


def filled(cells: Cells) -> dict[str, str]:
    """The cells that are not empty, in the order of the file: text as written -> text to read."""
    texts = {raw: unwrap(raw) for raw in sorted(cells, key=cells.__getitem__)}
    return {raw: text for raw, text in texts.items() if text.lower() not in EMPTY}
