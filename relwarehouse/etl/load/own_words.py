"""Gives a meaning to words that are stored as typed, such as a claim's status: a load's own `values`, else the usual one."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.words import EVENTS, STATUSES, plain_meaning
from relwarehouse.etl.kinds.declaration import Field, Kind
from relwarehouse.etl.options import Values
from relwarehouse.store import steps
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.formulas import inline_formulas
from relwarehouse.wording import counted, excerpt, listed, suggestion

_MOST_WORDS_SHOWN = 20
_SAMPLE_ROWS = 5_000


def checked_words(db: Database, kind: Kind, values: Values) -> list[dict[str, str]]:
    """The entries of `loads.words` for a load's `values`, once their fields and meanings have been checked."""
    fields = {field.name: field for field in map(_with_meanings, kind.fields) if field.meanings}
    words = []
    for name, meanings in values.items():
        if name not in fields:
            raise RelwarehouseError(
                f"values (--value) names {name}, but in {kind.name} it applies to {listed(fields) or 'no field'}."
                f"{suggestion(name, fields)}"
            )
        if not isinstance(meanings, Mapping):
            raise RelwarehouseError(
                f"values must give words with their meanings, as in {values_line({fields[name]: ['W4']})}."
            )
        for word, meaning in meanings.items():
            words.append(
                {
                    "field": name,
                    "word": str(word).strip(),
                    "meaning": _checked_meaning(fields[name], str(word), str(meaning)),
                }
            )
    if words:
        _refuse_two_meanings(db, words)
    return sorted(words, key=lambda entry: (entry["field"], entry["word"]))


def _with_meanings(field: Field) -> Field:
    """A status or event field with its choices as `meanings`, so that --value can add words to it too."""
    is_worded = field.choices is STATUSES or field.choices is EVENTS
    return replace(field, meanings=tuple(dict.fromkeys(field.choices.values()))) if is_worded else field


def _checked_meaning(field: Field, word: str, meaning: str) -> str:
    plain = plain_meaning(meaning)
    if not word.strip():
        raise RelwarehouseError(
            f"values (--value) has an empty word. An empty {field.name} always means {field.meanings[0]}."
        )
    if plain not in field.meanings:
        raise RelwarehouseError(
            f"values (--value) says that the {field.name} {excerpt(word)} means {excerpt(meaning)}, but {field.name} "
            f"means {listed(field.meanings, joiner='or')}.{suggestion(plain, field.meanings)}"
        )
    return plain


def _refuse_two_meanings(db: Database, words: list[dict[str, str]]) -> None:
    query = f"""select field, min_by(word, meaning), max_by(word, meaning)
        from (select unnest(from_json(?, '[{{"field": "varchar", "word": "varchar", "meaning": "varchar"}}]'), recursive := true))
        group by field, {inline_formulas("plain_word(word)")} having min(meaning) <> max(meaning)"""
    for field, word, other in db.rows(query, [json.dumps(words)]):
        raise RelwarehouseError(
            f"values (--value) gives two meanings to the {field} {excerpt(word)}, which is the same word as "
            f"{excerpt(other)}. Keep one of them."
        )


def word_meanings(table: str, field: str, column: str | None = None) -> str:
    """A subquery with the load_id, word and meaning of each word in a table's field. An unknown word has no meaning.

    With a `column`, that column is read as if it were the field.
    """
    typed = quote_name(column or field)
    usual_words = steps.library()["usual_words"].query
    is_own, is_usual = (
        inline_formulas(f"plain_word({words}.word) = plain_word(typed.word)") for words in ("own", "usual")
    )
    return f"""(select typed.load_id, typed.word, typed.row_count, coalesce(min(own.meaning), min(usual.meaning)) as meaning
        from (select load_id, {typed} as word, count(*) as row_count
            from {table} where {typed} is not null group by 1, 2) as typed
        left join (select load_id, unnest(words, recursive := true) from loads) as own
            on own.load_id = typed.load_id and own.field = '{field}' and {is_own}
        left join ({usual_words}) as usual on usual.field = '{field}' and {is_usual}
        group by typed.load_id, typed.word, typed.row_count)"""


def unknown_words(db: Database, kind: Kind, load_ids: Sequence[int] | None = None) -> dict[Field, dict[str, int]]:
    """The words that have no meaning, in some loads or in all, each with its number of rows and the commonest first."""
    found = {
        field: dict(
            db.rows(
                f"select word, sum(row_count) from {word_meanings(kind.table, field.name)} "
                "where meaning is null and coalesce(list_contains(cast(? as integer[]), load_id), true) "
                "group by word order by 2 desc, 1",
                [load_ids],
            )
        )
        for field in kind.fields
        if field.meanings
    }
    return {field: words for field, words in found.items() if words}


def holds_words_of(db: Database, kind: Kind, load_id: int, attribute: str, field: Field) -> bool:
    """Whether an attribute looks like the field: most of its first rows are known words, with more than one meaning."""
    sample = (
        f"(select load_id, {quote_name(attribute)} from {kind.table} where load_id = {load_id} limit {_SAMPLE_ROWS})"
    )
    return bool(
        db.value(
            "select count(distinct meaning) > 1 and 2 * sum(row_count) filter (where meaning is not null) > sum(row_count) "
            f"from {word_meanings(sample, field.name, attribute)}"
        )
    )


def values_line(words_by_field: Mapping[Field, Mapping[str, int] | list[str]]) -> str:
    """The line of a relwarehouse.toml that gives these words their field's default meaning."""

    def entries(field: Field) -> str:
        words = list(words_by_field[field])[:_MOST_WORDS_SHOWN]
        keys = [word if re.fullmatch(r"[A-Za-z0-9_-]+", word) else toml_text(word) for word in words]
        return ", ".join(f'{key} = "{field.meanings[0]}"' for key in keys)

    return f"values = {{ {', '.join(f'{field.name} = {{ {entries(field)} }}' for field in words_by_field)} }}"


def toml_text(text: str) -> str:
    # A JSON string is a valid TOML string, except that TOML also needs the delete character escaped.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def describe_unknown(unknown: Mapping[Field, Mapping[str, int]]) -> str:
    """Sentences that name the unknown words, and say how each is counted and what else it could mean."""
    return " ".join(
        f"The {field.name} {listed(map(excerpt, words), joiner='or')} is not a known word, so it is taken to mean "
        f"{field.meanings[0]} in {counted(sum(words.values()), 'row')}; the other meanings are "
        f"{listed(field.meanings[1:])}."
        for field, words in unknown.items()
    )
