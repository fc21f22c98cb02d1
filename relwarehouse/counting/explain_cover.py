"""The part of `relwarehouse explain` that says which warranty terms a unit has (rule 10)."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.store.formulas import inline_formulas
from relwarehouse.wording import counted, listed

_COVERS = inline_formulas(
    """select components, term_months, months, end_of_cover(start_date, months)
    from (
        select cover, term_months, months_of_cover(term_months, contract_months) as months, start_date
        from (select cast($start_date as date) as start_date, cast($contract_months as integer) as contract_months)
        cross join (from model_covers where model = $model)
        left join (
            from term_periods
            where terms_market = $terms_market and $terms_day between terms_from and terms_to
        ) using (model, cover)
    )
    left join (
        select cover, list(component order by component) as components from component_covers
        where model = $model group by cover
    ) using (cover)
    order by cover"""
)


class UnitCover(NamedTuple):
    components: list[str] | None  # None for the base cover
    term_months: int | None  # under the warranty terms alone
    months: int | None
    end: date | None


def read_covers(snapshot: Snapshot, window: dict[str, Any]) -> list[UnitCover]:
    """The base cover and then the others, for a row of `failed_units` or `population_windows`."""
    snapshot.need("model_covers", "term_periods", "component_covers")
    unit = {name: window[name] for name in ("model", "start_date", "contract_months", "terms_market", "terms_day")}
    return [UnitCover(*row) for row in snapshot.db.rows(_COVERS, unit)]


def cover_lines(covers: list[UnitCover], terms_market: str) -> Iterator[str]:
    for cover in covers:
        label = f"Cover of the {listed(cover.components)}" if cover.components else "Cover"
        if cover.months is None or cover.term_months is None:
            yield f"{label}: no warranty row fits this unit (rule 10)."
            continue
        if cover.months > cover.term_months:
            why = f", under a contract that lengthens its {counted(cover.term_months, 'month')}"
        elif terms_market == "unknown":
            why = ", as for most of the model's units of its sale month, because its market is not known"
        else:
            why = "" if terms_market == "any" else f", in the market {terms_market}"
        yield f"{label}: {counted(cover.months, 'month')}, up to {cover.end}{why} (rule 10)."
