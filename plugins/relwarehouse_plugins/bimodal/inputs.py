"""Reads the result of `mixture`, which the finding of `bimodal` quotes."""

from relwarehouse.plugin import Context, Group
from relwarehouse_plugins._common.subject_keys import key_of_group, key_of_row


def best_mixture_form(context: Context, group: Group) -> str | None:
    """The form that `mixture` found best for this group, or None if it has no result for the group."""
    key = key_of_group(group)
    for row in context.results.get("mixture_fits", ()):
        if row["best"] and key_of_row(row) == key:
            return str(row["form"])
    return None
