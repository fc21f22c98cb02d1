"""Adds the currency to titles, and finds the models whose costs are withheld for lack of an exchange rate (rule 11)."""

from relwarehouse.plugin import Context, Query
from relwarehouse_plugins._common.covers import has_earlier_counts

LACKS_RATES = "an exchange rate is missing. `relwarehouse check` names it; add it to exchange_rates."

_UNPRICED_MODELS = Query("select model, group_value from model_rules where lacks_rates", optional=True)
# This also finds the models that have no population, and so no row in model_rules.
_UNPRICED_CLAIMS = Query(
    "select distinct model, group_value from temp.main.claim_totals where paid is null or pending is null",
    optional=True,
)


def lacks_rates(context: Context, model: str) -> bool:
    query = _UNPRICED_MODELS if has_earlier_counts(context) else _UNPRICED_CLAIMS
    return any(found.group.model == model for found in context.records(query))


def in_currency(title: str, currency: str | None) -> str:
    """The title of an axis or chart that shows money."""
    return f"{title} ({currency})" if currency else title
