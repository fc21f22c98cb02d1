"""An engineer's choice of distribution, which is loaded like any record and so outlasts every run."""

from collections.abc import Sequence
from typing import NamedTuple

from relwarehouse.plugin import Context, Finding, Group, InputField, InputKind
from relwarehouse.stats import fit_many
from relwarehouse_plugins._common.best_fit import Recipe

FIT_CHOICES = InputKind(
    "fit_choices",
    [
        InputField("model", required=True),
        InputField("subject", help="A component or failure code; empty for the whole product."),
        InputField("distribution", required=True, help="The distribution to use, whatever AICc says."),
        InputField("shape", "number", help="A known Weibull shape."),
        InputField("reason", required=True, help="Why; it is shown with the results."),
    ],
    key=["model", "subject"],
    help="An engineer's choice of life distribution, one row per model and subject.",
    checks=[
        "select source_line, 'a shape must be above 0, and is for weibull only' from fit_choices "
        "where shape <= 0 or (shape is not null and lower(distribution) <> 'weibull')",
        "select source_line, 'this model and subject have a choice already' from fit_choices "
        "qualify row_number() over (partition by model, coalesce(subject, 'all') order by load_id, source_line) > 1",
    ],
    strict=True,
)


class Choice(NamedTuple):
    distribution: str
    shape: float | None
    reason: str

    def recipe(self, asked: Sequence[Recipe]) -> Recipe:
        """By the run's first method, and with the run's fixed parameters unless the choice has its own."""
        plain = Recipe(self.distribution, asked[0].method, None, None)
        own = next((recipe for recipe in asked if recipe.distribution == self.distribution), plain)
        return own._replace(shape=self.shape or own.shape)


def choices_for(context: Context, groups: Sequence[Group]) -> tuple[list[Choice | None], list[Finding]]:
    """Each group's choice, and a warning for each row that cannot be used."""
    choices, problems = {}, []
    for row in context.sql("select model, subject, distribution, shape, reason from fit_choices"):
        key, name = (row["model"], row["subject"] or "all"), row["distribution"].lower()
        try:
            fit_many([], name)
            choices[key] = Choice(name, row["shape"], row["reason"])
        except ValueError as error:
            problems.append((key, str(error)))
    if elsewhere := choices.keys() - {(group.model, group.subject) for group in groups}:
        known = {
            (row["model"], row["subject"]) for row in context.sql("select distinct model, subject from life_table")
        }
        problems += [(key, "no lives have that model and subject") for key in sorted(elsewhere - known)]
    return [choices.get((group.model, group.subject)) for group in groups], [
        Finding(f"The row of fit_choices for {model}, {subject} is not used: {why}.", "trust", warning=True)
        for (model, subject), why in problems
    ]
