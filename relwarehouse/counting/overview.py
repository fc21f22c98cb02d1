"""What an analysis rests on: each model in figures, with the notes on its data."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from relwarehouse.counting.data_notes import Note, claim_notes, date_notes, key_notes, life_data_notes, load_notes
from relwarehouse.counting.rule_notes import rule_notes
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.store.spark_counts import counted_models, counted_rows

_OVERVIEW = """
with parts as (
    select model, quantity as units, 0 as claims, 0 as failures, null as cost from window_counts where is_observed
    union all
    select model, quantity, 0, case when is_failure then quantity else 0 end, null from life_data_rows
    union all
    select model, 0, 0, count(*), null
    from (
        select model from claim_verdicts where reason is null and has_one_claim
        union all
        select model from claim_verdicts where reason is null and not has_one_claim group by model, unit_key, day_from, day_to
    ) as failures
    group by model
    union all
    select coalesce(model, '(unknown)'), 0, count(*), 0, sum(cost) from claim_costs group by model
)
select model, min(as_of), sum(units), sum(claims), sum(failures), cast(sum(cost) as double)
from parts left join model_dates using (model)
group by model order by model"""


class ModelTotals(NamedTuple):
    """One model in figures."""

    model: str
    as_of: date | None
    units: float
    claims: float
    failures: float
    cost: float | None


@dataclass(frozen=True)
class DataOverview:
    """What an analysis rests on."""

    models: list[ModelTotals]
    notes: list[Note]

    def only(self, model: str | None) -> "DataOverview":
        if model is None:
            return self
        return DataOverview(
            [own for own in self.models if own.model == model], [n for n in self.notes if n.model in (None, model)]
        )


def describe_data(snapshot: Snapshot) -> DataOverview:
    db = snapshot.db
    snapshot.need("window_counts")
    own, elsewhere = describe_counting(snapshot), _counted_elsewhere(snapshot)
    remarks = [
        Note(model, True, text) for model, text in db.rows("select model, note from models where note is not null")
    ]
    notes = [*load_notes(db), *key_notes(db), *remarks, *own.notes, *elsewhere.notes, *life_data_notes(db)]
    systems = db.rows(
        "select model, null, count(distinct system), 0, coalesce(sum(count) filter (where event = 'failure'), 0), "
        "cast(sum(cost) as double) from events group by model"
    )
    models = {model.model: model for model in (*(ModelTotals(*row) for row in systems), *own.models, *elsewhere.models)}
    return DataOverview([models[name] for name in sorted(models)], notes)


def describe_counting(snapshot: Snapshot) -> DataOverview:
    """What the steps alone can tell. Its SQL runs on Spark too."""
    snapshot.need("window_counts", "life_data_rows", "claim_costs")
    db = snapshot.db
    return DataOverview(
        [ModelTotals(*row) for row in db.rows(_OVERVIEW)], [*date_notes(db), *rule_notes(db), *claim_notes(db)]
    )


def _counted_elsewhere(snapshot: Snapshot) -> DataOverview:
    if not snapshot.counted_steps:
        return DataOverview([], [])
    db = snapshot.db
    models = [ModelTotals(*row) for row in db.rows(counted_rows("models"))]
    missing = sorted(counted_models(db) - {model.model for model in models})
    advice = "Left out: it was not counted on Spark for this date and grouping. Run `relwarehouse count` with the same options."
    return DataOverview(
        models, [*(Note(*row) for row in db.rows(counted_rows("notes"))), *(Note(m, True, advice) for m in missing)]
    )
