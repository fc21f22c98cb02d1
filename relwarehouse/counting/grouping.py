"""`--by`: finds the attributes that it names, and gives each unit and claim its group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from relwarehouse.counting.attributes import CLAIM_MEANINGS, Attributes
from relwarehouse.errors import RelwarehouseError
from relwarehouse.group_values import PART_PATTERN, SEPARATOR
from relwarehouse.store.database import quote_name, quote_text
from relwarehouse.store.formulas import inline_formulas
from relwarehouse.store.steps import NO_GROUP
from relwarehouse.wording import attribute_name, listed, suggestion

CLAIM_KEY = inline_formulas("key_of_claim(claim_id, load_id, source_line)")  # SQL over a row of `claims`


def find_attributes(attributes: Attributes, by: str | Sequence[str]) -> str:
    """The `group_by` that these `--by` options stand for. A text may list several, as `group_by` itself does."""
    known = attributes.for_grouping | attributes.of_claims
    names: list[str] = []
    for text in map(str, [by] if isinstance(by, str) else by):
        for typed in [text] if attribute_name(text) in known else text.split(","):
            name = attribute_name(typed)
            if name not in known:
                raise RelwarehouseError(
                    f"--by {typed.strip()} is not an attribute of the models, the population or the life data."
                    f"{suggestion(name, known)} Use {listed(sorted(attributes.for_grouping), 20, 'or')}. "
                    f"Where only claims are counted, you can also use {listed(sorted(attributes.of_claims), 20, 'or')}."
                )
            if name in names:
                raise RelwarehouseError(f"--by {name} is given twice. Give each attribute once.")
            names.append(name)
    return SEPARATOR.join(names)


def joined_values(values: Sequence[str]) -> str:
    """SQL for the group that has these values, which are SQL too. `group_values.split_values` takes it apart."""
    parts = [f"coalesce(cast({value} as varchar), '{NO_GROUP}')" for value in values]
    return parts[0] if len(parts) == 1 else _concatenated([_quoted_if_ambiguous(part) for part in parts])


def _quoted_if_ambiguous(text: str) -> str:
    is_ambiguous = f"""contains({text}, '{SEPARATOR}') or starts_with({text}, '"')"""
    return f"""case when {is_ambiguous} then '"' || replace({text}, '"', '""') || '"' else {text} end"""


def _concatenated(parts: Sequence[str]) -> str:
    return f"concat_ws('{SEPARATOR}', {', '.join(parts)})"


@dataclass(frozen=True)
class Grouping:
    """The attributes of one `group_by`. In a unit's group, each attribute of a claim has the value `(none)`."""

    attributes: Attributes
    names: Sequence[str]

    @property
    def of_claims(self) -> list[str]:
        return [name for name in self.names if name in self.attributes.of_claims]

    def unit_group(self, value_of: Callable[[str], str]) -> str:
        """SQL for a unit's group. `value_of` gives the SQL for one attribute. With one attribute, it may be null."""
        values = ["null" if name in self.of_claims else value_of(name) for name in self.names]
        return joined_values(values) if len(values) > 1 else f"cast({values[0] if values else 'null'} as varchar)"

    def claim_groups(self, groups_of_units: str) -> str:
        """The query of the step `claim_groups`, with each claim's own attributes put into the group of its unit."""
        if not self.of_claims:
            return groups_of_units
        cells, parts = [f"{CLAIM_KEY} as line_key"], []
        for place, name in enumerate(self.names, 1):
            if name not in self.of_claims:
                parts.append(f"unit_parts[{place}]")
                continue
            if name not in CLAIM_MEANINGS:
                cells.append(f"min(cast({quote_name(name)} as varchar)) as cell_{place}")
            own = joined_values([f"known_claims.{name}" if name in CLAIM_MEANINGS else f"cell_{place}"])
            parts.append(_quoted_if_ambiguous(own) if len(self.names) > 1 else own)
        unit_parts = f"regexp_extract_all(group_value || '{SEPARATOR}', {quote_text(PART_PATTERN)}, 1)"
        return f"""select claim_key, {_concatenated(parts)} as group_value
            from (select claim_key, {unit_parts} as unit_parts from ({groups_of_units})) as of_unit
            join known_claims using (claim_key)
            left join (select {", ".join(cells)} from claims group by 1) as of_lines on line_key = claim_key"""
