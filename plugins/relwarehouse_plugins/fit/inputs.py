"""An engineer's choice of distribution. Choices are loaded like any other records, so they apply to every later run."""

from collections.abc import Sequence
from typing import NamedTuple

from relwarehouse.plugin import Context, Group, InputField, InputKind
from relwarehouse.stats import fit_many
from relwarehouse_plugins._common.best_fit import Recipe

FIT_CHOICES = InputKind(
    "fit_choices",
    [
        InputField("model", required=True),
        InputField("subject", help="A component or failure code; empty for the whole product."),
        InputField("distribution", required=True, help="The distribution to use, even if another has a better AICc."),
        InputField("shape", "number", help="A known Weibull shape; empty to estimate the shape from the data."),
        InputField("reason", required=True, help="Why this distribution was chosen. It is shown with the results."),
    ],
    key=["model", "subject"],
    help="An engineer's choice of life distribution, one row per model and subject.",
    checks=[
        "select source_line, 'a shape must be above 0, and can be given only for the weibull distribution' "
        "from fit_choices where shape <= 0 or (shape is not null and lower(distribution) <> 'weibull')",
        "select source_line, 'this model and subject already have a choice; keep only one row for them' "
        "from fit_choices "
        "qualify row_number() over (partition by model, coalesce(subject, 'all') order by load_id, source_line) > 1",
    ],
    strict=True,
)

_CHOICES_SQL = "select model, subject, distribution, shape, reason from fit_choices"
_SUBJECTS_SQL = "select distinct model, subject from life_table"


class Choice(NamedTuple):
    distribution: str
    shape: float | None
    reason: str

    def recipe(self, run_recipes: Sequence[Recipe]) -> Recipe:
        """The recipe for this choice. It takes the run's first method and fixed parameters, but its own shape wins."""
        default = Recipe(self.distribution, run_recipes[0].method, None, None)
        recipe = next((recipe for recipe in run_recipes if recipe.distribution == self.distribution), default)
        return recipe._replace(shape=self.shape or recipe.shape)

    def among(self, run_recipes: Sequence[Recipe]) -> list[Recipe]:
        """The run's recipes with this choice's. The tables have room for one fit of each distribution and method."""
        recipes = [*run_recipes, self.recipe(run_recipes)]
        return list({(recipe.distribution, recipe.method): recipe for recipe in recipes}.values())


class UnusedChoice(NamedTuple):
    model: str
    subject: str
    problem: str


def read_choices(context: Context, groups: Sequence[Group]) -> tuple[list[Choice | None], list[UnusedChoice]]:
    """Each group's choice (None if it has none), and the rows of `fit_choices` that cannot be used."""
    choices, unused = {}, []
    for row in context.sql(_CHOICES_SQL):
        model, subject, distribution = row["model"], row["subject"] or "all", row["distribution"].lower()
        try:
            fit_many([], distribution)
        except ValueError as error:
            unused.append(UnusedChoice(model, subject, str(error)))
        else:
            choices[model, subject] = Choice(distribution, row["shape"], row["reason"])
    # A choice for a subject outside this run's selection is a mistake only if that subject does not exist at all.
    if unselected := choices.keys() - {(group.model, group.subject) for group in groups}:
        known = _subjects(context)
        if {model for model, _ in unselected} - {model for model, _ in known}:  # that model may not have been counted
            known |= _subjects(context.whole())
        for model, subject in sorted(unselected - known):
            unused.append(UnusedChoice(model, subject, "there is no life data for that model and subject"))
    return [choices.get((group.model, group.subject)) for group in groups], unused


def _subjects(context: Context) -> set[tuple[str, str]]:
    return {(row["model"], row["subject"]) for row in context.sql(_SUBJECTS_SQL)}
