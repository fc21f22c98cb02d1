"""The input kind for life distributions that were fitted elsewhere, and its query."""

from typing import Annotated, NamedTuple

from relwarehouse.plugin import InputField, InputKind, Query, Records
from relwarehouse.stats import Fit
from relwarehouse_plugins._common.given_life import PARAMETERS, given_fit

_ALL_PARAMETERS = [name for names in PARAMETERS.values() for name in names]


def _check_of(distribution: str, names: tuple[str, ...]) -> str:
    unused = [name for name in _ALL_PARAMETERS if name not in names]
    if distribution != "weibull":
        unused.append("threshold")
    faults = [f"{name} is null" if name == "mu" else f"coalesce({name}, 0) = 0" for name in names]
    faults += [f"{name} is not null" for name in unused]
    return (
        f"select source_line, 'a fit of the {distribution} distribution needs {' and '.join(names)}, and no other parameter' "
        f"from published_fits where distribution = '{distribution}' and ({' or '.join(faults)})"
    )


PUBLISHED_FITS = InputKind(
    "published_fits",
    [
        InputField("model", required=True),
        InputField("subject", help="A component or failure code; empty for the whole product."),
        InputField("label", help="Tells apart several fits of one distribution to one subject."),
        InputField("distribution", help="The distribution.", required=True, choices=list(PARAMETERS)),
        InputField("shape", "number", help="Weibull shape.", headers=["beta"]),
        InputField("scale", "number", help="Weibull scale (characteristic life).", headers=["eta"]),
        InputField("threshold", "number", help="Weibull threshold (failure-free age); empty for none."),
        InputField("mu", "number", help="Mean of the natural logarithm of a lognormal life.", min=None),
        InputField("sigma", "number", help="Standard deviation of that logarithm."),
        InputField("rate", "number", help="Failure rate of an exponential life."),
        InputField("age_unit", help="Unit of age of the parameters; empty if it is that of the model's records."),
        InputField("chosen", "flag", help="False for a fit that its authors gave but did not use."),
    ],
    key=["model", "subject", "label", "distribution"],
    help="Life distributions from an earlier study or a supplier, one row per fit.",
    checks=[_check_of(distribution, names) for distribution, names in PARAMETERS.items()],
    strict=True,
)

PublishedFits = Annotated[
    list[Records],
    Query(
        f"""
        select model, subject as part, label, distribution, {", ".join(_ALL_PARAMETERS)}, threshold,
            age_unit as stated_unit, coalesce(chosen, true) as chosen
        from published_fits order by load_id, source_line
        """,
        needs="life distributions from elsewhere, loaded as the kind published_fits",
    ),
]


class GivenFit(NamedTuple):
    model: str
    subject: str  # `all` for the whole product
    label: str | None
    distribution: str
    parameters: dict[str, float]
    age_unit: str | None
    chosen: bool

    @property
    def fit(self) -> Fit:
        return given_fit(self.distribution, self.parameters)

    @property
    def name(self) -> str:
        """For sentences and legends, as in `X100 pump, early group`."""
        name = self.model if self.subject == "all" else f"{self.model} {self.subject}"
        return f"{name}, {self.label}" if self.label else name


def read_fits(records: Records) -> list[GivenFit]:
    return [
        GivenFit(
            records.group.model,
            row["part"] or "all",
            row["label"],
            row["distribution"],
            {name: row[name] for name in (*_ALL_PARAMETERS, "threshold") if row[name] is not None},
            row["stated_unit"],
            bool(row["chosen"]),
        )
        for row in records.rows()
    ]
