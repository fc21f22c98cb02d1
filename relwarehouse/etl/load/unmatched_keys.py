"""Finds serials, parts, codes, claim numbers and other keys that match nothing in the table they refer to, and says why."""

from collections.abc import Iterator
from typing import NamedTuple

from relwarehouse.etl.load.own_words import word_meanings
from relwarehouse.store.database import Database
from relwarehouse.store.kind_tables import LATER_KINDS, displaced_kinds, table_of
from relwarehouse.wording import counted, excerpt, listed

# These queries also run during a load, when the steps `loaded_<kind>` are not at hand. So each selects just the columns
# that it needs, and a user's extra column cannot collide with a name that is used later.
# `find_unmatched` fills in the names in braces: the table of a kind that may be displaced, or the words for rejected.
_CLAIMS = """(
    select serial, model, lot, failure_code from claims as lines
    anti join {rejections} as rejection on rejection.load_id = lines.load_id and rejection.word = lines.status
    where cancelled is not true
)"""
_POPULATION = (
    "(select model, lot from units union all select model, lot from sales union all select model, lot from production)"
)
_MODELS = f"(select model from {_POPULATION} union all select model from life_data union all select model from nevada)"

# The likely causes of a mismatch, from the most specific. Each has SQL that makes two keys equal if it is the cause.
_CAUSES = (
    ("the same value is listed under another model", "{}"),
    ("the values differ in upper and lower case", "lower({})"),
    ("the values differ in their spaces", r"regexp_replace({}, '[\s\x{{a0}}]', '', 'g')"),
    ("leading zeros were lost, as happens in Excel to a column that is not formatted as text", "ltrim({}, '0')"),
    ("the values were turned into decimal numbers", r"ltrim(regexp_replace({}, '[.,]0+$', ''), '0')"),
    (
        "the values differ in punctuation, case or leading zeros",
        r"ltrim(lower(regexp_replace({}, '[^\pL\pN]', '', 'g')), '0')",
    ),
)


class Link(NamedTuple):
    """A key column whose values should all appear in the column of the same name in another table."""

    check: str  # its name in `relwarehouse check`
    key: str
    rows: str  # SQL for the rows that carry the key, which the conditions call `referring`
    row_noun: str
    targets: str  # SQL for the rows that the key should match, which the conditions call `target`
    target_name: str
    applies_if: str = "true"  # the condition for a row to be checked
    matches_if: str = "true"  # the condition, besides an equal key, for a target to match
    consequence: str = ""  # a sentence on what becomes of the rows
    needs_targets: bool = False  # the rows are of no use without targets, so an empty table of targets is reported too
    problem: str = ""  # if given, every row that is checked has this problem with its key, whatever the targets


SERIALS = Link(
    check="unknown serials",
    key="serial",
    rows=_CLAIMS,
    row_noun="claim line",
    targets="(select serial, model from units)",
    target_name="the units table",
    applies_if="referring.model is null or referring.model in (select distinct model from units)",
    matches_if="coalesce(referring.model, target.model) = target.model",
)
LOTS = Link(
    check="unknown lots",
    key="lot",
    rows=_CLAIMS,
    row_noun="claim line",
    targets=_POPULATION,
    target_name="units, sales or production",
    applies_if="referring.serial is null or referring.serial not in (select serial from units)",
)
CODES = Link(
    check="unknown codes",
    key="failure_code",
    rows=_CLAIMS,
    row_noun="claim line",
    targets="(select unnest([failure_code, listed_as]) as failure_code from failure_codes)",
    target_name="the failure_codes table",
)
CLAIM_MODELS = Link(
    check="unknown models",
    key="model",
    rows=_CLAIMS,
    row_noun="claim line",
    targets=_MODELS,
    target_name="units, sales, production or the life data",
)
WARRANTY_MODELS = CLAIM_MODELS._replace(rows="(select model from warranties)", row_noun="warranty row")
SETTINGS_MODELS = Link(
    check="unknown models",
    key="model",
    rows="(select model from models)",
    row_noun="model settings row",
    targets=f"(from {_MODELS} union all select model from events)",
    target_name="units, sales, production, the life data or the events",
)
REPAIRS = Link(
    check="repairs without a claim",
    key="claim_id",
    rows="(select claim_id from repairs)",
    row_noun="repair row",
    targets="(select claim_id from claims)",
    target_name="the claims table",
)


def _links_to_units(kind: str, noun: str, row_noun: str) -> tuple[Link, Link]:
    """The links of a kind that completes a unit: one for rows with no unit, and one for rows that fit several."""
    unknown = SERIALS._replace(
        check=f"{noun} without a build",
        rows=f"(select serial, model from {{{kind}}})",
        row_noun=row_noun,
        applies_if="true",
        consequence="Such a row is not used until its unit is loaded.",
        needs_targets=True,
    )
    return unknown, unknown._replace(
        check=f"{noun} with an ambiguous serial",
        applies_if="referring.model is null "
        "and referring.serial in (select serial from units group by serial having count(*) > 1)",
        problem="several models use",
        consequence="Such a row is not used. Add a column for the model, or load the file with --set model=NAME.",
    )


REGISTRATIONS = _links_to_units("registrations", "registrations", "registration")
CONTRACTS = _links_to_units("contracts", "contracts", "contract")
FITTED_PARTS = _links_to_units("unit_parts", "fitted parts", "fitted part")
ITEM_CLAIMS = REPAIRS._replace(
    check="items without a header",
    rows="(select claim_id from {claim_items})",
    row_noun="claim item",
    consequence="Such an item's cost is not counted until its claim is loaded.",
    needs_targets=True,
)
RECODED_CLAIMS = REPAIRS._replace(
    check="new codes without a claim", rows="(select claim_id from {claim_codes})", row_noun="new code"
)
NEW_CODES = CODES._replace(rows="(select failure_code from {claim_codes})", row_noun="recoded claim")
ITEM_PARTS = Link(
    check="unknown parts",
    key="part",
    rows="(select part from {claim_items})",
    row_noun="claim item",
    targets="(select part from {parts})",
    target_name="the parts table",
    consequence="Such a part has no component.",
)
FITTED_PART_NUMBERS = ITEM_PARTS._replace(rows="(select part from {unit_parts})", row_noun="fitted part")
TERM_COMPONENTS = Link(
    check="terms for an unknown component",
    key="component",
    rows="(select component from warranties)",
    row_noun="warranty row",
    targets="(select component from {parts} union select component from failure_codes "
    "union select component from components union select component from claims)",
    target_name="the parts, failure codes, components or claims",
    consequence="No claim falls under such a term.",
)
TERM_MARKETS = Link(
    check="terms for an unknown market",
    key="market",
    rows="(select market from warranties)",
    row_noun="warranty row",
    targets="(select market from units union select market from {registrations})",
    target_name="the units or registrations",
    consequence="No unit is known to be in such a market.",
)
TERM_ASSEMBLIES = Link(
    check="terms for an assembly",
    key="component",
    rows="(select component from warranties)",
    row_noun="warranty row",
    targets="(select parent as component from components)",
    target_name="the components",
    applies_if="component in (select parent from components "
    "where component not in (select component from warranties where component is not null))",
    problem="is the parent of components with no terms of their own",
    consequence="A parent's terms do not pass to its children. Give each child its own row.",
)
UNIT_LINKS = (*REGISTRATIONS, *CONTRACTS, *FITTED_PARTS, FITTED_PART_NUMBERS)
ITEM_LINKS = (ITEM_CLAIMS, ITEM_PARTS)
TERM_LINKS = (TERM_COMPONENTS, TERM_MARKETS, TERM_ASSEMBLIES)
LINKS = (
    SERIALS,
    LOTS,
    CODES,
    CLAIM_MODELS,
    WARRANTY_MODELS,
    SETTINGS_MODELS,
    REPAIRS,
    RECODED_CLAIMS,
    NEW_CODES,
    *UNIT_LINKS,
    *ITEM_LINKS,
    *TERM_LINKS,
)


class Unmatched(NamedTuple):
    """The rows whose key matches nothing. `str` gives the warning."""

    link: Link
    rows: int
    examples: list[str]
    cause: str  # empty if no cause was found

    def __str__(self) -> str:
        link = self.link
        verb = "has" if self.rows == 1 else "have"
        problem = link.problem or f"is not in {link.target_name}"
        finding = (
            f"{counted(self.rows, link.row_noun)} {verb} a {link.key} that {problem}, such as {listed(self.examples)}."
        )
        return " ".join(filter(None, (finding, link.consequence, self.cause)))


def loose_key(key: str) -> str:
    """SQL for a key without its case, punctuation, spaces, leading zeros or a trailing ".0". `key` is SQL too."""
    return rf"ltrim(lower(regexp_replace({key}, '[.,]0+$|[^\pL\pN]', '', 'g')), '0')"


def find_unmatched(db: Database, *links: Link, while_loading: bool = False) -> Iterator[Unmatched]:
    """Check each link. One is skipped if either of its sides has no keys, as that table may not be loaded yet.

    Once loading is over, a link that `needs_targets` is checked even if there are none.
    """
    if not links:
        return
    displaced = displaced_kinds(db)
    names = {kind: table_of(kind, displaced) for kind in LATER_KINDS}
    names["rejections"] = f"(from {word_meanings('claims', 'status')} where meaning = 'rejected')"
    for link in links:
        link = link._replace(rows=link.rows.format_map(names), targets=link.targets.format_map(names))
        key = link.key
        sides = [link.rows] if link.needs_targets and not while_loading else [link.rows, link.targets]
        if not all(db.value(f"select 1 from {side} where {key} is not null limit 1") for side in sides):
            continue
        join = f"anti join {link.targets} as target on target.{key} = referring.{key} and {link.matches_if}"
        db.run(
            f"""create or replace temp table unmatched_keys as
            select {key} as unmatched, count(*) as row_count from {link.rows} as referring
            {"" if link.problem else join}
            where {key} is not null and ({link.applies_if})
            group by unmatched"""
        )
        count, examples = db.rows("select sum(row_count), min(unmatched, 3) from unmatched_keys")[0]
        if count:
            yield Unmatched(
                link, count, [excerpt(example) for example in examples], "" if link.problem else _likely_cause(db, link)
            )


def _likely_cause(db: Database, link: Link) -> str:
    """Sentences on the cause that explains the most rows of the temporary table `unmatched_keys`, or "" if none does."""
    key = link.key
    db.run(
        f"""create or replace temp table near_misses as
        select unmatched, row_count, {key} as near_miss from unmatched_keys
        join (select distinct {key} from {link.targets}
            where {loose_key(key)} in (select {loose_key("unmatched")} from unmatched_keys))
            on {loose_key("unmatched")} = {loose_key(key)}"""
    )
    cases = " ".join(
        f"when {cleaned.format('unmatched')} = {cleaned.format('near_miss')} then {number}"
        for number, (_, cleaned) in enumerate(_CAUSES)
    )
    commonest = db.rows(
        f"""select cause, sum(row_count), min(unmatched), min_by(near_miss, unmatched)
        from (select *, case {cases} else {len(_CAUSES) - 1} end as cause from near_misses
            qualify row_number() over (partition by unmatched order by cause, near_miss) = 1)
        group by cause order by sum(row_count) desc, cause limit 1"""
    )
    if commonest:
        number, count, unmatched, near_miss = commonest[0]
        example = "" if unmatched == near_miss else f" ({excerpt(unmatched)} against {excerpt(near_miss)})"
        return (
            f"For {counted(count, link.row_noun)}, the likely cause is that {_CAUSES[number][0]}{example}. "
            "The values must match exactly, so correct one of the exports."
        )
    if db.value(r"select 1 from unmatched_keys where regexp_full_match(unmatched, '\d([.,]\d+)?[eE]\+\d+') limit 1"):
        return "The likely cause is that Excel turned long numbers into the form 1.2E+11. Export the column as text."
    return ""
