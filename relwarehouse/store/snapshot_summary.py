"""Reads the views of the schema `summary` from counts that a connection already has, which may be those of a slice."""

from typing import Any

from relwarehouse.store import summary
from relwarehouse.store.database import Database

_SHARED_STEPS = ("summary_basis", "current_estimates", "summary_totals")


def summary_rows(
    db: Database, views: tuple[str, ...], *, slice_results: Database | None = None
) -> dict[str, list[dict[str, Any]]]:
    """The rows of each of the `views`, and of `current_estimates`. The connection has the summary's `STEPS_READ`.

    For a slice, the forecast and the reserve are those in `slice_results`, the connection of `scratch_results`.
    """
    steps = summary.own_steps()
    queries = {name: steps[name].query for name in (*_SHARED_STEPS, "reserve_movement")}
    if slice_results:
        queries["current_estimates"] = summary.estimates_query(summary.stored_estimates(slice_results), "memory.")
    ctes = ", ".join(f"{name} as ({query})" for name, query in queries.items())
    rows = {name: db.records(f"with {ctes} from ({steps[name].query})") for name in views}
    return rows | {
        "current_estimates": db.records(f"with {ctes} select distinct run_id, figure from current_estimates")
    }
