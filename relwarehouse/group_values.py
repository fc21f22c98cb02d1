"""How `group_by` and `group_value` list several attributes: `plant, market` and `PL01, ES`.

A value that holds the separator, or starts with a double quote, is quoted as in a CSV file.
"""

import re

SEPARATOR = ", "
PART_PATTERN = f'(?s)("(?:[^"]|"")*"|.*?){SEPARATOR}'  # one value and the separator after it


def split_values(group_value: str) -> list[str]:
    """The values of a group of several attributes. One that was quoted stays so."""
    return re.findall(PART_PATTERN, group_value + SEPARATOR)


def group_in_words(group_by: str, group_value: str | None) -> str:
    """Such as `plant PL01, market ES`."""
    names, values = group_by.split(SEPARATOR), split_values(str(group_value))
    if len(names) == 1 or len(names) != len(values):
        return f"{group_by} {group_value}"
    return SEPARATOR.join(f"{name} {value}" for name, value in zip(names, values, strict=True))
