"""The queries of `claim-text`. However many claims there are, only the latest few ten thousand texts are fetched."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Context, Query, Records
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.claim_text.other_codes import Coding, read_coding

Texts = NDArray[np.object_]

FEWEST_TEXTS = 30
_MOST_CODED = 30_000
_LATEST_OF_EACH_CODE = 20  # these claims are fetched too, so that a rare code is still learnt
_LONGEST_TEXT = 1000

# It reads only counts that other analyzers need too, so that a warehouse without texts pays nothing.
ModelsWithClaims = Annotated[
    list[Records],
    Query(
        f"""select model, group_value, sum(claims) as claims from claim_counts
        where scope = 'unit' and failure_month is not null and (select count(description) from claims) >= {FEWEST_TEXTS}
        group by all""",
        needs=f"at least {FEWEST_TEXTS} claims with a description",
    ),
]

_CODES = """
    select code, min(description) as description from (
        select failure_code as code, description from failure_codes
        union all select subject, description from claim_counts where scope = 'failure_code'
    ) group by code"""
_CODE_VALUES = "select distinct failure_code from temp.main.claim_details where failure_code is not null order by all"
# claim_details.description will not do: it falls back on the code's description, which gives the answer away.
_WITH_TEXTS = f"""
    with lines as (select claim_id, load_id, source_line, description from claims),
    several_lines as (select claim_id from lines where claim_id is not null group by claim_id having count(*) > 1),
    own_texts as (
        select load_id as claim_load, source_line as claim_line, description as text
        from lines anti join several_lines using (claim_id)
        union all
        select min(load_id), min(source_line), string_agg(distinct description, ' ' order by description)
        from lines semi join several_lines using (claim_id)
        group by claim_id
    ),
    written as (
        select
            coalesce(model, '(unknown)') as product, group_value, claim_id, claim_load, claim_line, failure_date,
            failure_code, component, cost, is_recoded, left(text, {_LONGEST_TEXT}) as text
        from temp.main.claim_details join own_texts using (claim_load, claim_line)
        where text is not null and claim_type <> 'campaign'
    )"""
_LATEST_FIRST = "failure_date desc, claim_load desc, claim_line desc"
_COLUMNS = """product, group_value, claim_id, claim_load, claim_line, failure_date, failure_code, component,
    cast(cost as double) as cost, is_recoded, text"""
_CODED = f"""{_WITH_TEXTS},
    coded as (from written semi join (select unnest(cast($codes as varchar[])) as failure_code) using (failure_code))
    select {_COLUMNS} from (
        (from coded order by {_LATEST_FIRST} limit {_MOST_CODED})
        union
        (from coded qualify row_number() over (partition by failure_code order by {_LATEST_FIRST}) <= {_LATEST_OF_EACH_CODE})
    )
    order by failure_date, claim_load, claim_line"""
_IS_UNCODED = "(failure_code is null or list_contains(cast($codes as varchar[]), failure_code))"
_UNCODED = f"""{_WITH_TEXTS}
    select {_COLUMNS} from (
        from written where {_IS_UNCODED} and list_contains($models, product) order by {_LATEST_FIRST} limit $most
    )
    order by failure_date, claim_load, claim_line"""
_DAYS = f"""{_WITH_TEXTS}
    select group_value, failure_date, count(*) as claims, count(*) filter (where {_IS_UNCODED}) as uncoded,
        count(*) filter (where is_recoded and not {_IS_UNCODED}) as recoded
    from written where list_contains($models, product)
    group by all order by all"""
_TYPES: dict[str, Any] = {"failure_date": "datetime64[D]", "is_recoded": bool} | dict.fromkeys(
    ("claim_load", "claim_line", "cost", "claims", "uncoded", "recoded"), float
)


@dataclass(frozen=True)
class _Columns:
    group_value: Texts
    failure_date: NDArray[np.datetime64]

    @classmethod
    def read(cls, context: Context, query: str, **parameters: object) -> Self:
        rows = context.sql(query, parameters)
        names = [field.name for field in fields(cls)]
        return cls(*(np.array([row[name] for row in rows], dtype=_TYPES.get(name, object)) for name in names))

    def __len__(self) -> int:
        return len(self.failure_date)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True)
class WrittenClaims(_Columns):
    """Claims that have a text of their own, oldest first."""

    product: Texts  # the model
    claim_id: Texts
    claim_load: Floats
    claim_line: Floats
    failure_code: Texts
    component: Texts
    cost: Floats
    is_recoded: NDArray[np.bool_]  # its code comes from claim_codes
    text: Texts


@dataclass(frozen=True)
class DailyClaims(_Columns):
    """The numbers of claims with a text, by day of failure."""

    claims: Floats
    uncoded: Floats
    recoded: Floats


def coding_in_use(context: Context, other: Sequence[str]) -> Coding:
    descriptions = {row["code"]: row["description"] for row in context.sql(_CODES) if row["code"] != "unassigned"}
    values = [row["failure_code"] for row in context.sql(_CODE_VALUES)]
    return read_coding(values, descriptions, other)


def read_coded(context: Context, coding: Coding) -> WrittenClaims:
    """The latest claims of every model that have one real code, which is then their `failure_code`."""
    claims = WrittenClaims.read(context, _CODED, codes=list(coding.labels))
    claims.failure_code[:] = [coding.labels[value] for value in claims.failure_code]
    return claims


def read_uncoded(context: Context, coding: Coding, models: list[str], most: int) -> WrittenClaims:
    return WrittenClaims.read(context, _UNCODED, codes=coding.uncoded, models=models, most=most)


def read_days(context: Context, coding: Coding, models: list[str]) -> DailyClaims:
    return DailyClaims.read(context, _DAYS, codes=coding.uncoded, models=models)
