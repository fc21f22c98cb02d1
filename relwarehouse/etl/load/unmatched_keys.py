"""Finds keys that join to nothing, and names the likely cause."""

from collections.abc import Iterator
from typing import NamedTuple

from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed

_POPULATION = (
    "(select model, lot from units union all select model, lot from sales union all select model, lot from production)"
)
_MODELS = f"(select model from {_POPULATION} union all select model from life_data union all select model from nevada)"
_LIVE_CLAIMS = "(from claims where cancelled is not true)"
# Each way in which a key gets damaged, and SQL that undoes it on both sides.
_CAUSES = {
    "they differ in upper and lower case": "lower({})",
    "they differ in spaces": r"regexp_replace({}, '[\s\x{{a0}}]', '', 'g')",
    "leading zeros were lost, as Excel does to a column that is not formatted as text": "ltrim({}, '0')",
    "they were turned into decimal numbers": r"ltrim(regexp_replace({}, '[.,]0+$', ''), '0')",
    "they differ in punctuation, case or leading zeros": r"ltrim(lower(regexp_replace({}, '[^\pL\pN]', '', 'g')), '0')",
}
LOOSEST = r"ltrim(lower(regexp_replace({}, '[.,]0+$|[^\pL\pN]', '', 'g')), '0')"


class Link(NamedTuple):
    name: str
    noun: str  # for a row of `rows`
    rows: str
    column: str
    targets: str
    target_name: str
    applies: str = "true"  # SQL over a row `own`
    also: str = "true"  # what else a `target` must share with it


SERIALS = Link(
    "unknown serials",
    "claim line",
    _LIVE_CLAIMS,
    "serial",
    "units",
    "units",
    applies="own.model is null or own.model in (select distinct model from units)",
    also="coalesce(own.model, target.model) = target.model",
)
LOTS = Link(
    "unknown lots",
    "claim line",
    _LIVE_CLAIMS,
    "lot",
    _POPULATION,
    "the population",
    applies="own.serial is null or own.serial not in (select serial from units)",
)
CODES = Link(
    "unknown codes",
    "claim line",
    _LIVE_CLAIMS,
    "failure_code",
    "(select unnest([failure_code, listed_as]) as failure_code from failure_codes)",
    "failure_codes",
)
MODEL_LINKS = (
    Link("unknown models", "claim line", _LIVE_CLAIMS, "model", _MODELS, "the population"),
    Link("unknown models", "warranty row", "warranties", "model", _MODELS, "the population"),
    Link(
        "unknown models",
        "row of models",
        "models",
        "model",
        f"(from {_MODELS} union all select model from events)",
        "the records",
    ),
)
REPAIRS = Link("repairs without a claim", "repair row", "repairs", "claim_id", "claims", "claims")
LINKS = (SERIALS, LOTS, CODES, *MODEL_LINKS, REPAIRS)


class Unmatched(NamedTuple):
    link: Link
    rows: int
    examples: list[str]
    cause: str

    def __str__(self) -> str:
        link = self.link
        rows = counted(self.rows, link.noun, link.noun.replace("row of", "rows of") if " of " in link.noun else None)
        return f"{rows} with a {link.column} not in {link.target_name}, such as {listed(self.examples)}. {self.cause}".rstrip()


def find_unmatched(db: Database, *links: Link) -> Iterator[Unmatched]:
    """A link with nothing loaded on either side is passed over."""
    for link in links:
        key = link.column
        if not all(
            db.value(f"select 1 from {side} where {key} is not null limit 1") for side in (link.rows, link.targets)
        ):
            continue
        db.run(
            f"""create or replace temp table strays as
            select {key} as stray, count(*) as times from {link.rows} as own
            anti join {link.targets} as target on target.{key} = own.{key} and {link.also}
            where {key} is not null and ({link.applies})
            group by stray"""
        )
        count, examples = db.rows("select sum(times), min(stray, 3) from strays")[0]
        if count:
            yield Unmatched(link, count, [excerpt(example) for example in examples], _cause(db, link))


def _cause(db: Database, link: Link) -> str:
    key = link.column
    db.run(
        f"""create or replace temp table near_misses as
        select stray, times, {key} as near from strays
        join (select distinct {key} from {link.targets}
            where {LOOSEST.format(key)} in (select {LOOSEST.format("stray")} from strays))
            on {LOOSEST.format("stray")} = {LOOSEST.format(key)}"""
    )
    tests = {"they belong to another model": "{}", **_CAUSES}
    causes = " ".join(
        f"when {undo.format('stray')} = {undo.format('near')} then {place}" for place, undo in enumerate(tests.values())
    )
    for place, count, stray, near in db.rows(
        f"""select place, sum(times), min(stray), min_by(near, stray)
        from (select *, case {causes} else {len(tests) - 1} end as place from near_misses
            qualify row_number() over (partition by stray order by place, near) = 1)
        group by place order by sum(times) desc, place limit 1"""
    ):
        example = f" ({excerpt(stray)} against {excerpt(near)})" if place else ""
        return f"Likely cause, for {count:,}: {list(tests)[place]}{example}. Keys must match exactly; correct one of the exports."
    if db.value(r"select 1 from strays where regexp_full_match(stray, '\d([.,]\d+)?[eE]\+\d+') limit 1"):
        return "Likely cause: Excel turned long numbers into the form 1.2E+11. Export the column as text."
    return ""
