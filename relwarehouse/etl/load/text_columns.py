"""Gives the SQL for a staged column of text: without its padding, and null where a text only means empty.

`cell` is always SQL for a cell of the view `staged`, or for a constant from --set.
"""

from collections.abc import Iterable

from relwarehouse.etl.cells import words
from relwarehouse.etl.cells.base import EMPTY_TEXTS, PADDING, strip_cell
from relwarehouse.etl.kinds.declaration import Field, Kind
from relwarehouse.etl.sources.base import Staged
from relwarehouse.store.currency import code_sql
from relwarehouse.store.database import Database, quote_text

# These mean "empty" even in a text column, because no lot or code has such a name. Others, such as NA or None, could be
# real names. They count as empty only in a source whose date, number or yes/no columns use them for empty cells.
_ALWAYS_EMPTY = frozenset({"N/A", "n/a", "#N/A", "#NV", "#N/D", "\\N", "(blank)", "(null)", "<NA>"})
# Python looks at up to this many distinct texts of a column to see whether the column needs trimming.
_TEXT_SAMPLE_SIZE = 2_000


def field_value(
    db: Database, staged: Staged, kind: Kind, declared: Field, cell: str, empty_when_typed: set[str]
) -> str:
    """SQL for a text field. `empty_when_typed` has the texts that the source's typed columns write for an empty cell."""
    empty_texts = set(_ALWAYS_EMPTY)
    if not declared.required:
        empty_texts |= empty_when_typed
    if declared.name == "market" and not kind.is_plugin:
        empty_texts.discard("NA")  # North America, or Namibia
    if (kind.name == "claims" and declared.name in ("claim_id", "serial")) or declared.name == kind.numbered_by:
        # If a repeated "none" were taken for an id or a serial, many claims, items or units would be merged into one.
        empty_texts.update(
            db.column(
                f"select trim({cell}) as text from staged where strlen({cell}) < 12 and lower(trim({cell})) in "
                f"({_sql_list(EMPTY_TEXTS)}) group by text having count(*) > 1"
            )
        )
    value = clean_text(db, staged, cell, empty_texts)
    if declared.name == "age_unit":
        cases = " ".join(f"when {quote_text(text)} then {quote_text(unit)}" for text, unit in words.AGE_UNITS.items())
        value = f"case lower({value}) {cases} else {value} end"
    return code_sql(value, f"upper({value})") if declared.is_currency else value


def empty_in_attributes(empty_when_typed: set[str]) -> set[str]:
    """The texts that mean empty in an attribute. NA is not among them, because it may be a region: North America."""
    return {*_ALWAYS_EMPTY, *empty_when_typed} - {"NA"}


def has_clean_cells(staged: Staged, empty_texts: set[str]) -> bool:
    """Whether the source already knows that no cell is padded or is one of these texts."""
    return staged.has_clean_cells and empty_texts <= _ALWAYS_EMPTY


def clean_text(db: Database, staged: Staged, cell: str, empty_texts: set[str]) -> str:
    """Like `cleaned`, but the cell itself if its column needs no cleaning, because trimming is slow."""
    is_column = cell.isidentifier()  # and not a constant from --set
    if is_column and has_clean_cells(staged, empty_texts):
        return cell
    sample = db.column(f"select distinct {cell} from staged limit {_TEXT_SAMPLE_SIZE}")
    if all(text is None or (text and strip_cell(text) == text and text not in empty_texts) for text in sample):
        is_whole_column = len(sample) < _TEXT_SAMPLE_SIZE
        if is_whole_column or not db.value(f"select bool_or({_may_be_unclean(cell, empty_texts)}) from staged"):
            return cell
    return cleaned(cell, empty_texts)


def cleaned(cell: str, empty_texts: set[str]) -> str:
    """SQL for the cell without its padding, or null if it is empty."""
    trimmed = f"""regexp_replace(trim({cell}, {quote_text(PADDING)}), '^="(.*)"$', '\\1')"""
    value = f"case when {trimmed} not in ({_sql_list(empty_texts | {''})}) then {trimmed} end"
    return f"case when {_may_be_unclean(cell, empty_texts)} then {value} else {cell} end"


def _may_be_unclean(cell: str, empty_texts: set[str]) -> str:
    """A quick SQL test for a cell that may need cleaning. All padding, and the quote that ends ="007", is outside # to ~."""
    has_odd_end = f"{cell} < '0' or {cell} > '~' or right({cell}, 1) not between '#' and '~'"
    return f"{has_odd_end} or {cell} in ({_sql_list(empty_texts | {''})})"


def _sql_list(texts: Iterable[str]) -> str:
    return ", ".join(map(quote_text, sorted(texts)))
