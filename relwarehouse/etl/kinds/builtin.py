"""The built-in kinds of input, in the order in which a folder is loaded. `sql/migrations` creates their tables."""

from dataclasses import replace

from relwarehouse.etl.cells import words
from relwarehouse.etl.kinds import header_names as names
from relwarehouse.etl.kinds.declaration import Field, Kind, RowRule
from relwarehouse.store.later_fields import LATER_FIELDS


def _required(field: Field, *more_headers: str) -> Field:
    return replace(field, required=True, headers=field.headers + more_headers)


_MODEL = Field("model", headers=names.MODEL)
_SERIAL = Field("serial", headers=names.SERIAL)
_LOT = Field("lot", headers=names.LOT)
_PRODUCTION_DATE = Field("production_date", "date", names.PRODUCTION_DATE)
_SALE_DATE = Field("sale_date", "date", names.SALE_DATE)
_CLAIM_ID = Field("claim_id", headers=names.CLAIM_ID)
_FAILURE_CODE = Field("failure_code", headers=names.FAILURE_CODE)
_COMPONENT = Field("component", headers=names.COMPONENT)
_DESCRIPTION = Field("description", headers=names.DESCRIPTION, takes_several_columns=True)
_COST = Field("cost", "money", names.COST, takes_several_columns=True)
_QUANTITY = Field("quantity", "whole", names.QUANTITY)
_AGE = Field("age", "number", names.AGE, required=True)
_COUNT = Field("count", "number", names.COUNT, default="1")
_UNIT = (Field("serial", headers=names.UNIT_SERIAL, required=True), Field("model", headers=names.UNIT_MODEL))
_MARKET = Field("market", headers=tuple(LATER_FIELDS["units"]["market"].split()))
_PART_NUMBER = Field("part", headers=names.PART_NUMBER)
_PART = Field("part", headers=names.PART)
_CURRENCY = Field("currency", headers=tuple(LATER_FIELDS["claims"]["currency"].split()), is_currency=True)
_MONTHS = Field("months", "whole", names.MONTHS, required=True, least=1)
_END_DATE = Field("end_date", "date", names.SERVICE_END, period="last")
_AGE_UNIT = Field("age_unit", headers=names.AGE_UNIT)
_MONTHS_RULE = RowRule("months", "months > 1200", "is over 100 years; give the cover in months")

# A compound code such as 141/144 becomes one row per code. Every part must contain a digit, so A/C stays one code.
_SPLIT_COMPOUND_CODES = r"""
    select * exclude (failure_code, listed_as, parts),
        case when len(parts) > 1 then failure_code end as listed_as,
        unnest(parts) as failure_code
    from (
        select *, case when regexp_full_match(failure_code, '[^/;,]*\d[^/;,]*([/;,][^/;,]*\d[^/;,]*)+')
            then regexp_split_to_array(failure_code, ' *[/;,] *') else [failure_code] end as parts
        -- The empty union adds the column listed_as if the source lacks it.
        from (from accepted union all by name select null as listed_as where false)
    )"""

# An event is outside observation if an end comes before it and a start, or nothing, after it.
_EVENTS_OUTSIDE_OBSERVATION = """
    select source_line, format('system {} has an event at age {:g}, {}; correct the age', system, age,
        case when last_end is null then format('before its start at {:g}', next_start)
        else format('after its end at {:g}', last_end) end)
    from (
        select source_line, system, age, event,
            max(age) filter (where event = 'start') over so_far as last_start,
            max(age) filter (where event = 'end') over so_far as last_end,
            min(age) filter (where event = 'start') over from_now as next_start,
            min(age) filter (where event = 'end') over from_now as next_end
        from events
        window so_far as (partition by model, system order by age),
            from_now as (partition by model, system order by age desc)
    )
    where event not in ('start', 'end') and coalesce(last_start, last_end, next_start) is not null
        and coalesce(last_start <= last_end and last_start < age, last_start is null)
        and coalesce(next_start <= next_end, next_end is null) and age is distinct from last_end"""

BUILTIN_KINDS = (
    Kind(
        "models",
        (
            _required(_MODEL),
            Field("observed_from", "date", period="first"),
            Field("observed_to", "date", period="last", past_only=True),
            Field("clock", "choice", choices=words.CLOCKS),
            Field("undated", "choice", choices=words.UNDATED),
            Field("repairable", "flag", names.REPAIRABLE),
            _AGE_UNIT,
            Field("note"),
            Field("predecessor"),
            Field("family"),
        ),
        key=("model",),
        is_copied_to_spark=True,
        one_row_per_key=True,
        is_setting=True,
        rules=(RowRule("observed_to", "observed_to < observed_from", "is before observed_from; correct one of them"),),
    ),
    Kind(
        "warranties",
        (
            _MODEL,
            _MONTHS,
            Field("usage_limit", "number", names.USAGE_LIMIT),
            _MARKET,
            Field("component"),
            Field("sold_from", "date", period="first"),
            Field("sold_to", "date", period="last"),
        ),
        key=("model", "market", "component", "sold_from", "sold_to"),
        is_copied_to_spark=True,
        one_row_per_key=True,
        is_setting=True,
        rules=(_MONTHS_RULE, RowRule("sold_to", "sold_to < sold_from", "is before sold_from; correct one of them")),
    ),
    Kind(
        "components",
        (
            _required(_COMPONENT),
            _MODEL,
            Field("parent", headers=names.PARENT),
            replace(_QUANTITY, type="number"),
            Field("functional", "flag", names.FUNCTIONAL),
        ),
        key=("model", "component"),
    ),
    Kind(
        "failure_codes",
        (
            _required(_FAILURE_CODE),
            _DESCRIPTION,
            _COMPONENT,
            Field("is_failure", "flag", names.IS_FAILURE),
            Field("listed_as"),
        ),
        key=("failure_code",),
        is_copied_to_spark=True,
        expansion=_SPLIT_COMPOUND_CODES,
    ),
    Kind(
        "parts",
        (
            _required(_PART_NUMBER),
            Field("component", headers=names.PART_COMPONENT),
            replace(_DESCRIPTION, headers=names.PART_DESCRIPTION),
            Field("superseded_by", headers=names.SUPERSEDED_BY),
            Field("superseded_on", "date", names.SUPERSEDED_ON, period="first"),
        ),
        key=("part",),
        one_row_per_key=True,
        is_copied_to_spark=True,
        rules=(RowRule("superseded_by", "superseded_by = part", "is the part itself; empty it or correct it"),),
    ),
    Kind(
        "exchange_rates",
        (
            _required(_CURRENCY, "code", "iso code"),
            Field("rate", "number", names.RATE, required=True),
            Field("date", "date", names.RATE_DATE, period="first"),
        ),
        key=("currency", "date"),
        one_row_per_key=True,
        is_setting=True,
        is_copied_to_spark=True,
        rules=(
            # Amounts are converted with the rate as a decimal(17, 10), which limits its range.
            RowRule(
                "rate",
                "rate not between 0.000001 and 9000000",
                "is not between 0.000001 and 9,000,000; give the units of this currency per unit of the reporting currency",
            ),
        ),
    ),
    Kind(
        "production",
        (_required(_MODEL), _required(_PRODUCTION_DATE, *names.ANY_DATE), _required(_QUANTITY, *names.PRODUCED), _LOT),
        key=("model", "production_date", "lot"),
        is_population=True,
        grows_with_fleet=True,
        can_append=True,
    ),
    Kind(
        "sales",
        (_required(_MODEL), _required(_SALE_DATE, *names.ANY_DATE), _required(_QUANTITY, *names.SOLD), _LOT),
        key=("model", "sale_date", "lot"),
        is_population=True,
        grows_with_fleet=True,
        can_append=True,
    ),
    Kind(
        "units",
        (
            _required(_SERIAL),
            _required(_MODEL),
            _PRODUCTION_DATE,
            _SALE_DATE,
            _LOT,
            _END_DATE,
            _MARKET,
            Field("seen_until", "date", period="last", past_only=True),
        ),
        key=("model", "serial"),
        is_population=True,
        grows_with_fleet=True,
        one_row_per_key=True,
    ),
    Kind(
        "registrations",
        (*_UNIT, Field("sale_date", "date", names.REGISTRATION_DATE, required=True), _END_DATE, _MARKET),
        key=("model", "serial"),
        grows_with_fleet=True,
        one_row_per_key=True,
        rules=(RowRule("end_date", "end_date < sale_date", "is before the sale; correct one of the dates"),),
    ),
    Kind(
        "unit_parts",
        (
            *_UNIT,
            _required(_PART_NUMBER),
            Field("supplier", headers=names.SUPPLIER),
            Field("batch", headers=names.SUPPLIER_BATCH),
        ),
        key=("model", "serial", "part"),
        grows_with_fleet=True,
        one_row_per_key=True,
    ),
    Kind(
        "contracts",
        (*_UNIT, replace(_MONTHS, headers=names.CONTRACT_MONTHS)),
        key=("model", "serial"),
        grows_with_fleet=True,
        one_row_per_key=True,
        rules=(_MONTHS_RULE,),
    ),
    Kind(
        "claims",
        (
            _CLAIM_ID,
            _SERIAL,
            _MODEL,
            _LOT,
            _PRODUCTION_DATE,
            _SALE_DATE,
            Field("failure_date", "date", names.FAILURE_DATE, required=True, past_only=True),
            Field("report_date", "date", names.REPORT_DATE, period="last", past_only=True),
            _FAILURE_CODE,
            _COMPONENT,
            _DESCRIPTION,
            Field("usage", "number", names.USAGE),
            _COST,
            Field("in_warranty", "flag", names.IN_WARRANTY),
            Field("cancelled", "flag", names.CANCELLED),
            Field("status", meanings=("approved", "pending", "rejected")),
            Field("claim_type", meanings=("warranty", "goodwill", "campaign", "pre_delivery")),
            _CURRENCY,
        ),
        key=("claim_id",),
        grows_with_fleet=True,
    ),
    Kind(
        "claim_codes",
        (_required(_CLAIM_ID), _required(_FAILURE_CODE)),
        key=("claim_id",),
        one_row_per_key=True,
        is_copied_to_spark=True,
    ),
    Kind(
        "claim_items",
        (
            Field("claim_id", headers=names.HEADER_CLAIM_ID, required=True),
            Field("item", headers=names.ITEM),
            Field("item_type", headers=names.ITEM_TYPE, meanings=("other", "part", "labour", "travel", "credit")),
            _PART_NUMBER,
            Field("quantity", "number", names.ITEM_QUANTITY, least=None),
            Field("is_causal", "flag", names.IS_CAUSAL),
            replace(_COST, headers=names.ITEM_COST),
            _CURRENCY,
            Field("posted_date", "date", names.POSTED_DATE, period="last", past_only=True),
        ),
        key=("claim_id", "item"),
        one_row_per_key=True,
        numbered_by="item",
        grows_with_fleet=True,
        can_append=True,
    ),
    Kind(
        "repairs",
        (
            _required(_CLAIM_ID),
            Field("start_date", "date", names.REPAIR_START, period="first"),
            Field("end_date", "date", names.REPAIR_END, period="last"),
            Field("action", headers=names.ACTION),
            _PART,
            _COST,
        ),
        key=("claim_id",),
        grows_with_fleet=True,
        can_append=True,
        rules=(RowRule("end_date", "end_date < start_date", "is before the repair's start; correct one of them"),),
    ),
    Kind(
        "life_data",
        (
            _MODEL,
            _AGE,
            Field("age_to", "number", names.AGE_TO),
            Field("status", "choice", names.STATUS, choices=words.STATUSES),
            _COUNT,
            Field("entry_age", "number", names.ENTRY_AGE),
            _FAILURE_CODE,
            _AGE_UNIT,
        ),
        key=("model",),
        can_append=True,
        named_by_file=True,
        rules=(
            RowRule("status", "status is null", "says neither failed nor survived; fill it in"),
            RowRule("age_to", "age_to < age", "is below the age; an interval runs from age to age_to"),
            RowRule(
                "age_to",
                "status = 'survived' and age_to > age",
                "is given for a survivor; empty it. If each row is observed from one age to the other, map them to "
                "entry_age and age",
            ),
            RowRule("entry_age", "entry_age > coalesce(age_to, age)", "is above the age; correct one of them"),
        ),
    ),
    Kind(
        "events",
        (
            _MODEL,
            Field("system", headers=names.SYSTEM, required=True),
            _AGE,
            Field("event", "choice", names.EVENT, choices=words.EVENTS, default="'failure'"),
            _COUNT,
            _COST,
            _AGE_UNIT,
        ),
        key=("model", "system"),
        can_append=True,
        named_by_file=True,
        checks=(_EVENTS_OUTSIDE_OBSERVATION,),
    ),
    Kind(
        "nevada",
        (
            _MODEL,
            Field("ship_month", "date", period="first"),
            Field("ship_period", "whole", required=True),
            Field("shipped", "whole", required=True),
            Field("return_month", "date", period="first", past_only=True),
            Field("return_period", "whole"),
            Field("returns", "whole", required=True),
            Field("ages", "choice", choices={"exact": "exact", "interval": "interval"}),
            Field("period"),
            Field("last_period", "whole"),
        ),
        key=("model",),
        is_setting=True,
        named_by_file=True,
    ),
)
