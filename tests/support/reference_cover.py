"""Which warranty terms a unit has (rule 10), as a slow, plain search, written from docs/censoring.md."""

from collections import Counter
from datetime import date


class Terms:
    """One model's terms. `sales` has the market and the day of sale of each unit for which both are known."""

    def __init__(self, model, rows, reached):
        self.reached, self.sales = reached, []
        rows = [row for row in rows if row["model"] in (model, None)]
        if all(row["model"] for row in rows) and len({(row["months"], row.get("usage_limit")) for row in rows}) == 1:
            rows = [{"model": model, "months": rows[0]["months"]}]
        self.rows = rows
        self.markets = {row["market"].upper() for row in rows if row.get("market")}

    def market_of(self, market):
        if not market:
            return "unknown" if self.markets else "any"
        return market.upper() if market.upper() in self.markets else "any"

    def own_rows(self, component):
        """The component's own rows of terms, as texts. Components with equal rows share a cover; the base has none."""
        names = ("model", "market", "sold_from", "sold_to", "months", "usage_limit")
        own = [row for row in self.rows if component and row.get("component") == component]
        return sorted(str([row.get(name) for name in names]) for row in own)

    def months(self, component, market, day, contract):
        """The months of cover, or None if no row fits. A `component` of None asks for the base cover."""
        market = self.market_of(market)
        if market == "unknown":
            market = self.usual_market(component, day)
        months = self.stated_months(component, market, day)
        if self.markets and months is None:
            self.reached["no terms fit"] += 1
        if months and contract and contract > months:
            self.reached["contract"] += 1
            return contract
        return months

    def stated_months(self, component, market, day):
        fitting = [
            row
            for row in self.rows
            if row.get("component") in (None, component)
            and (row.get("market") or market).upper() == market.upper()
            and (row.get("sold_from") or date.min) <= day <= (row.get("sold_to") or date.max)
        ]

        def precedence(row):
            first, last = row.get("sold_from") or date.min, row.get("sold_to") or date.max
            named = [bool(row.get(name)) for name in ("component", "market", "model")]
            return *named, (first, last) != (date.min, date.max), first, -last.toordinal(), row["months"]

        return max(fitting, key=precedence)["months"] if fitting else None

    def usual_market(self, component, day):
        peers = [
            (sold.replace(day=1), self.market_of(market), months)
            for market, sold in self.sales
            if (months := self.stated_months(component, self.market_of(market), sold))
        ]
        if not peers:
            return "any"
        self.reached["unknown market"] += 1
        sale_months = {month for month, _, _ in peers}
        chosen = max((month for month in sale_months if month <= day), default=min(sale_months))
        votes = Counter((market, months) for month, market, months in peers if month == chosen)
        by_length = Counter(months for month, _, months in peers if month == chosen)
        return min(votes, key=lambda vote: (-by_length[vote[1]], -vote[1], -votes[vote], vote[0]))[0]
