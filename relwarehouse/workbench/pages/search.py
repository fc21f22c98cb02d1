"""Finds a serial, a claim number, the value of an attribute such as a batch, or words in the claims' text."""

from relwarehouse.store.database import quote_name
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.choice import CLAIM, UNIT
from relwarehouse.workbench.counts import CLAIMS, UNITS
from relwarehouse.workbench.visit import Visit

_MOST_MATCHES = 20  # of each kind
_SHORTEST_PART = 4  # letters of a serial, for which the serials that have them are listed


def page(visit: Visit) -> Address | None:
    sought = (visit.address.get("for") or "").strip()
    visit.show("search.html", title="Search")
    in_text = visit.slice.at("/claims").setting(words=sought or None)
    if not sought:
        return in_text
    counts = visit.counts(visit.as_of)
    db, dated = counts.reader(), visit.dated

    def values(rows: str, column: str, test: str = "lower({}) = lower($1)") -> list[str]:
        name = quote_name(column)
        query = f"select distinct {name} from {rows} where {test.format(name)} order by all limit {_MOST_MATCHES}"
        return db.column(query, [sought])

    serials = f"(select serial from {UNITS} union all select serial from warehouse.main.claims)"
    found = [(f"Unit {serial}", dated.at("/unit").setting(serial=serial)) for serial in values(serials, "serial")]
    found += [
        (f"Claim {own}", dated.at("/claim").setting(id=own)) for own in values("warehouse.main.claims", "claim_id")
    ]
    if len(found) == 1:
        return found[0][1]
    explore = visit.slice.at("/explore")
    places = [(UNIT, UNITS, own.name) for own in counts.population.attributes]
    places += [(CLAIM, CLAIMS, name) for name in ("component", "failure_code", "causal_part")]
    for prefix, rows, name in places:
        for value in values(rows, name, "lower(cast({} as varchar)) = lower($1)"):
            found.append(
                (f"{name.replace('_', ' ').capitalize()} {value}", explore.setting({prefix + name: str(value)}))
            )
    if not found and len(sought) >= _SHORTEST_PART:
        alike = values(serials, "serial", "contains(lower({}), lower($1))")
        found = [(f"Unit {serial}", dated.at("/unit").setting(serial=serial)) for serial in alike]
    if not found:
        return in_text
    visit.show(sought=sought, found=found, in_text=in_text)
    return None
