"""The company's totals in words, with which the terminal's summary and the report open."""

from typing import NamedTuple

from relwarehouse.store.summary import CompanyTotals
from relwarehouse.wording import money, number


class Total(NamedTuple):
    label: str
    value: str
    detail: str = ""

    @property
    def text(self) -> str:
        return f"{self.label}: {self.value} ({self.detail})" if self.detail else f"{self.label}: {self.value}"


def worded_totals(totals: CompanyTotals) -> list[Total]:
    """The figures that the records allow. Money that the records state is given to the cent, and estimates are rounded."""
    currency = totals.currency
    rejected = f"besides {totals.rejected:,} rejected" if totals.rejected else ""
    worded = [Total("Units", f"{totals.units:,}"), Total("Claims", f"{totals.claims:,.0f}", rejected)]
    if totals.paid is not None:
        worded.append(Total("Paid", money(float(totals.paid), currency, exact=True)))
    if totals.pending:
        worded.append(Total("Pending", money(float(totals.pending), currency, exact=True)))
    if totals.reserve is not None:
        interval = _interval(totals.reserve_lower, totals.reserve_upper)
        worded.append(Total("Reserve", money(totals.reserve, currency), interval))
    if totals.forecast_claims is not None:
        interval = _interval(totals.forecast_claims_lower, totals.forecast_claims_upper)
        worded.append(Total("Claims in the next 12 months", number(totals.forecast_claims), interval))
    if totals.forecast_cost is not None:
        interval = _interval(totals.forecast_cost_lower, totals.forecast_cost_upper)
        worded.append(Total("Their cost", money(totals.forecast_cost, currency), interval))
    return worded


def total_lines(totals: CompanyTotals) -> list[str]:
    lines = [f"Totals as of {totals.as_of}", *(f"- {total.text}" for total in worded_totals(totals))]
    return lines if totals.status == "ok" else [*lines, f"- Caution: {totals.status}."]


def _interval(lower: float | None, upper: float | None) -> str:
    return "" if lower is None or upper is None else f"prediction interval {number(lower)} to {number(upper)}"
