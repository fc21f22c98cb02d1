"""Says what each correction assumed, or why it could not be made."""

from collections.abc import Iterator, Sequence

from relwarehouse.corrections.reweighting import Reweighting
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview
from relwarehouse.plugin.inputs import Corrections
from relwarehouse.stats.reporting_lag import FEWEST_REPORTS
from relwarehouse.stats.usage_rates import FEWEST_READINGS
from relwarehouse.wording import counted, number

LIMIT_NOTE = "The usage limit of"


def with_corrections(
    basis: DataOverview, known: dict[str, Corrections], names: Sequence[str], weights: Reweighting
) -> DataOverview:
    notes = []
    for note in basis.notes:
        own = known.get(note.model or "")
        if not (note.text.startswith(LIMIT_NOTE) and own and own.usage):
            notes.append(note)
        elif not {"usage-limit", "usage-scale"} & set(names):
            text = (
                f"{LIMIT_NOTE} {own.usage_limit:,g} was not applied to life tables, fits and curves; "
                "--correct usage-limit does so. Forecasts, reserves and warranty terms apply it."
            )
            notes.append(note._replace(text=text))
    for model in (overview.model for overview in basis.models):
        notes += [Note(model, *note) for note in _notes(model, known.get(model, Corrections()), names, weights)]
    return DataOverview(basis.models, notes)


def _notes(model: str, own: Corrections, names: Sequence[str], weights: Reweighting) -> Iterator[tuple[bool, str]]:
    if "reporting-lag" in names and own.lag:
        yield (
            False,
            (
                f"First lives allow for a reporting lag of {number(own.lag.mean)} days on average, "
                "taken to be the same for every code and month."
            ),
        )
    elif "reporting-lag" in names:
        yield True, f"No correction for reporting lag was made: it needs {FEWEST_REPORTS} claims with a report_date."
    if not {"usage-limit", "usage-scale"} & set(names):
        return
    if not own.usage:
        yield True, f"No correction for usage was made: it needs {FEWEST_READINGS} claims with a usage."
    elif "usage-scale" in names:
        rates = weights.rates_of_fleet(model, own.usage)
        yield (
            False,
            (
                "First lives are on the usage scale, and later lives are left out. Each unit is taken to be used at a "
                f"steady, lognormal rate, and to fail by usage alone. The median is {number(rates.median)} a day; among "
                f"{counted(rates.readings, 'claim')}, which favour heavy users, it is {number(own.usage.median)}. "
                "Bounds take these rates as known, and so are too narrow."
            ),
        )
    elif own.usage_limit:
        yield (
            False,
            (
                f"First lives end at the usage limit of {own.usage_limit:,g}. Each unit is taken to be used at a steady, "
                f"lognormal rate, with a median of {number(own.usage.median)} a day, from "
                f"{counted(own.usage.readings, 'claim')} and allowing for those that the limit hid."
            ),
        )
    else:
        yield True, "No usage limit was applied: the warranties table gives none."
