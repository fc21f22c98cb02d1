"""Changes a few steps so that only one model is counted. The rules that need all the records still see them."""

from collections.abc import Set

from relwarehouse.store.database import Database, quote_text
from relwarehouse.store.steps import as_ctes, in_order


def for_one_model(db: Database, step: str, query: str, model: str, displaced: Set[str]) -> str:
    """The step's query. Every step of the population reads model_dates, and every later step of claims known_claims."""
    if step in ("model_dates", "known_claims"):
        # A claim whose model cannot be found may be this model's, and is warned of.
        return f"from ({query}) where model = {quote_text(model)} or model is null"
    if step == "inferred_models" and db.value("select 1 from loaded_claims where model is null limit 1"):
        return f"with {as_ctes(in_order(step), displaced)} from {step}"  # it looks in every model's population
    return query
