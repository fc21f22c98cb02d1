"""Turns the warehouse's rows into histories."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import NoEstimate, Query, Records
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.nhpp.histories import Histories

# Rows with `systems` count the windows; the others are failures. A model's events stand in for its claims.
Events = Annotated[
    Records,
    Query(
        """
        with sources as (
            select model, min(source) as source from system_failures group by model
            union select model, 'events' from events
        ),
        chosen as (select model, min(source) as source from sources group by model),
        restarted as (
            select model, min(system) as name
            from (select model, system from events where event = 'start' group by all having count(distinct age) > 1)
            group by model
        )
        select
            model, group_value, as_of, age_unit, source = 'events' as from_events, entry_age, end_age, units as systems,
            null as system, restarted.name, null as age_from, null as age_to, null as failures, null as cost
        from watched_ages join chosen using (model, source) left join restarted using (model)
        union all
        select
            model, group_value, as_of, age_unit, source = 'events', entry_age, end_age, null,
            cast(hash(system) >> 12 as bigint), case when source = 'events' then system end,
            age_from, age_to, failures, cost
        from system_failures join chosen using (model, source)
        order by age_to, age_from, entry_age, end_age, system, systems
        """,
        needs="events, or the claims and population of a repairable model",
    ),
]


class Fleet(NamedTuple):
    histories: Histories
    cost: Floats  # of each row of failures; NaN if unknown
    names: NDArray[np.object_] | None  # of each row's system; None for claims
    unwatched: float  # failures of systems that were watched for no time, which are left out


def read_fleet(records: Records, *, grouped: bool, time_terminated: bool) -> Fleet:
    from_events = bool(records["from_events"][0])
    is_window, is_watched = ~np.isnan(records["systems"]), records["end_age"] > records["entry_age"]
    if restarted := records["name"][is_window][0]:
        raise NoEstimate(f"System {restarted} has several starts. Give each spell of watching a name of its own.")
    if not is_watched.any():
        raise NoEstimate("No system was watched for any time. Add an end event for each.")
    windows = (records[name][is_window & is_watched] for name in ("entry_age", "end_age", "systems"))
    rows = np.flatnonzero(~is_window & is_watched)
    system = np.unique(records["system"][rows], return_inverse=True)[1]
    entry, end, count = (records[name][rows] for name in ("entry_age", "end_age", "failures"))
    stop = np.minimum(records["age_to"][rows], end)
    start = np.minimum(records["age_from"][rows], stop)
    if grouped and from_events:
        order = np.lexsort((stop, system))
        follows = np.diff(system[order], prepend=-1) == 0
        start[order] = np.where(follows, np.roll(stop[order], 1), entry[order])
    # No intensity exists at age 0, so a failure as watching begins lies before the next age on record.
    recorded = np.unique(np.concatenate([stop, end]))
    stop = np.where(stop > entry, stop, recorded[np.searchsorted(recorded, entry, side="right")])
    ends_watch = ((start == end) & (not time_terminated)).astype(float)
    kept = count > 0
    columns = (column[kept] for column in (system, start, stop, count, entry, end, ends_watch))
    return Fleet(
        Histories(*windows, *columns),
        records["cost"][rows][kept],
        records["name"][rows][kept] if from_events else None,
        float(records["failures"][~is_window & ~is_watched].sum()),
    )
