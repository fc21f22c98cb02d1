"""The claims and units that a page's address picks, and their totals."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.report.parts.first_screen import Tile
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, listed, money, suggestion
from relwarehouse.workbench.choice import Choice
from relwarehouse.workbench.commands import command
from relwarehouse.workbench.counts import CLAIMS, UNITS, UNITS_OF_CLAIMS, Counts
from relwarehouse.workbench.population import Population
from relwarehouse.workbench.visit import Visit


@dataclass(frozen=True)
class ChosenClaims:
    counts: Counts
    db: Database
    choice: Choice
    rows: str  # SQL for the claims, to follow `from`
    unit_rows: str | None  # likewise for the units, if each is known
    units: int

    @property
    def population(self) -> Population:
        return self.counts.population

    def totals(self) -> dict[str, Any]:
        return self.db.records(f"select {self.amounts} from {self.rows}")[0]

    @property
    def amounts(self) -> str:
        """SQL for the claims and their money. As in `summary`, money is empty if there is none or a rate is missing."""
        sums = (
            f"case when {self._has_money} then coalesce(sum({name}), 0) end as {name}" for name in ("paid", "pending")
        )
        return f"count(*) as claims, {', '.join(sums)}"

    @property
    def _has_money(self) -> str:
        return "count(cost) = count(*)" if self.population.lacks_rates else "count(cost) > 0"

    def tiles(self, totals: dict[str, Any]) -> list[Tile]:
        tiles = [
            Tile("Units built", f"{self.units:,}", ["with or without a claim"]),
            Tile("Claims", f"{totals['claims']:,}", ["approved or pending, of every type"]),
        ]
        paid: Decimal | None = totals["paid"]
        if paid is not None:
            pending = money(float(totals["pending"]), self.population.currency, exact=True)
            details = [f"{pending} more is pending"] if totals["pending"] else []
            tiles.append(Tile("Paid", money(float(paid), self.population.currency, exact=True), details))
        return tiles

    def cautions(self, totals: dict[str, Any]) -> list[str]:
        cautions = list(self.population.warnings)
        if not self.units and self.choice.unit_condition() and not cautions:
            cautions.append("No unit is in this slice. Remove one of its parts, or choose a later date.")
        elif not self.population.units_by_model and not totals["claims"] and not self.choice.unit_condition():
            cautions.append(
                "This warehouse has no dated units or claims to drill into. Life data and events are under Analyses."
            )
        elif not totals["claims"]:
            cautions.append(f"No claim fits this choice, among those on {counted(self.units, 'unit')}.")
        if self.population.lacks_rates and totals["claims"] and totals["paid"] is None:
            cautions.append(
                "An exchange rate is missing, so the money cannot be added up. `relwarehouse check` names it."
            )
        if self.population.is_from_spark:
            cautions.append("Models that were counted on Spark have no single claims, so theirs are not included.")
        lists = [name for name in ("component", "failure_code") if name in self.choice.claims]
        for name in lists:
            if shared := self.db.value(f"select count(*) from {self.rows} where contains({name}, ', ')"):
                noun = name.replace("_", " ")
                cautions.append(f"Claims that name another {noun} too are counted whole here. There are {shared:,}.")
        return cautions

    def command(self, visit: Visit, select: str, rest: str = "") -> str:
        """The command that gives `select ... from` these claims, followed by the `rest` of the query."""
        condition = self.choice.claim_condition()
        query = f"select {select} from assembled_claims{f' where {condition}' if condition else ''} {rest}".strip()
        flags = [("--where", self.choice.unit_condition()), ("--as-of", visit.as_of)]
        return command(visit.copy.original, ["sql", query], flags)


def chosen_claims(visit: Visit) -> ChosenClaims:
    choice, counts = visit.choice, visit.counts(visit.as_of)
    _check_names(choice.units, counts.population.unit_names, "Units")
    _check_names(choice.claims, set(counts.claim_columns), "Claims")
    condition, conditions = choice.unit_condition(), [choice.claim_condition()]
    claims, is_filtered = CLAIMS, counts.is_traced and not choice.where
    unit_rows = f'(from {UNITS} where {condition or "true"} and "#is_built")' if is_filtered else None
    if choice.model and not choice.unit_condition(except_for="model"):
        conditions.append(condition)
        units = counts.population.units_by_model.get(choice.model, 0)
    elif is_filtered and condition:
        picked = f'select "#load" as load_id, "#line" as source_line from {UNITS_OF_CLAIMS} where {condition}'
        claims += f" semi join ({picked}) using (load_id, source_line)"
        units = counts.reader().value(f"select count(*) from {unit_rows}")
    else:
        counts = visit.counts(visit.as_of, condition)
        units = sum(counts.population.units_by_model.values())
    rows = f"(from {claims} where {' and '.join(filter(None, conditions)) or 'true'})"
    return ChosenClaims(counts, counts.reader(), choice, rows, unit_rows, units)


def _check_names(picked: Iterable[str], known: set[str], kind: str) -> None:
    for name in picked:
        if name not in known:
            hint = suggestion(name, known) or f" They have {listed(sorted(known), 12)}."
            raise RelwarehouseError(f"{kind} have no attribute called {name}.{hint}")
