"""Finds the attributes that hold the dealer and the labour hours, whatever their headers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from relwarehouse.plugin import Context, RelwarehouseError, attribute_name, listed, suggestion

# Both Python and DuckDB read these patterns.
DEALER = (
    "((selling|sales|sold_by|servicing|service|repairing|repair|claiming)_)?"
    "(dealer|dealership|distributor|reseller|workshop|service_?(partner|agent|center|centre|provider)|repairer"
    "|(fach|vertrags)?ha?e?ndler|werkstatt|concessionari[ao]|revenda|revendedor|assistencia_tecnica)"
    "(_?(id|code|no|nr|num|number|nummer|name))?"
)
_REPAIRER = "servic|repair|claiming|workshop|werkstatt|assistencia"
_HOURS = "labou?r_?(hours|hrs|time)|(repair|work)_hours|arbeits(zeit|stunden)|horas_(de_)?mao_de_obra"
_NOT_ATTRIBUTES = {"load_id", "source_line", "group_value"}


class Columns(NamedTuple):
    """Names of columns. Any is None if the records lack it."""

    of_units: str | None  # the selling dealer, in assembled_units
    seller: str | None  # this and the rest are in assembled_claims, and so in summary.claims
    claimant: str | None
    hours: str | None
    claim_market: str | None


def find_columns(context: Context, dealer: Sequence[str], hours: str | None) -> Columns:
    """`dealer` and `hours` are the headers that the user named, if any."""
    units, claims, assembled = (
        [row["column_name"] for row in context.sql(f"describe {table}") if row["column_name"] not in _NOT_ATTRIBUTES]
        for table in ("temp.main.assembled_units", "claims", "temp.main.assembled_claims")
    )
    claims = [name for name in claims if name in assembled]
    if dealer:
        named = [_known("--dealer", header, [*units, *claims], "units or claims") for header in dealer]
        of_units, of_claims = (next((name for name in named if name in own), None) for own in (units, claims))
    else:
        of_units = _likeliest_dealer(units, claims, repairs=False)
        of_claims = _likeliest_dealer(claims, units, repairs=True)
    hours = _known("--hours", hours, claims, "claims") if hours else next(_matching(_HOURS, claims), None)
    market = next(_matching("market|country|markt|land|pais", claims), None)

    def as_assembled(name: str | None, prefix: str, own: Sequence[str]) -> str | None:
        """A name that was taken has a prefix there."""
        return prefix + name if name and prefix + name in assembled and prefix + name not in own else name

    return Columns(
        of_units,
        as_assembled(of_units, "unit_", units),
        *(as_assembled(name, "claim_", claims) for name in (of_claims, hours, market)),
    )


def _matching(pattern: str, names: Iterable[str]) -> Iterator[str]:
    return filter(re.compile(pattern).fullmatch, names)


def _likeliest_dealer(names: Sequence[str], elsewhere: Sequence[str], *, repairs: bool) -> str | None:
    """The seller of a unit or the repairer on a claim; of several, the one that both have, and a code before a name."""

    def unlikeliness(name: str) -> tuple[bool, ...]:
        is_repairer = bool(re.search(_REPAIRER, name))
        return is_repairer != repairs, "distributor" in name, name not in elsewhere, name.endswith("name")

    return min(_matching(DEALER, names), key=unlikeliness, default=None)


def _known(option: str, header: str, names: Sequence[str], place: str) -> str:
    name = attribute_name(header)
    if name not in names:
        raise RelwarehouseError(
            f"{option} {header} is not a column of the {place}.{suggestion(name, names)} "
            f"They have {listed(dict.fromkeys(names), 40)}"
        )
    return name
