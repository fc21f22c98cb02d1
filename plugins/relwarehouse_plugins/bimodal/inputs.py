"""Reads the result of `mixture`, which the finding of `bimodal` quotes."""

from relwarehouse.plugin import Context, Group


def best_mixture_form(context: Context, group: Group) -> str | None:
    """The form that `mixture` found best for this group, or None if it has no result for the group."""
    key = (group.model, group.scope, group.subject, group.group_value)
    for row in context.results.get("mixture_fits", ()):
        if row["best"] and (row["model"], row["scope"], row["subject"], row["group_value"]) == key:
            return str(row["form"])
    return None
