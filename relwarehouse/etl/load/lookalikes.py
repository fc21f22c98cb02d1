"""Refuses life data or events with an unmapped column that looks like a count, a status or an interval's other end.

Kept as an attribute, such a column would be ignored by every analysis, and the results would be wrong without a sign.
"""

import re
import shlex
from collections.abc import Iterator
from functools import partial

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells import words
from relwarehouse.etl.cells.base import non_empty
from relwarehouse.etl.kinds import header_names as names
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.kinds.layouts import end_of_interval
from relwarehouse.etl.load.parse_rows import Attribute, Parsed
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.etl.options import LoadOptions
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import excerpt, plain_words

_COUNT_HEADER = re.compile(
    r"freq|haufig|counts?\b|qty|qtd|quanti|^anz|how many|amount|(group|sample) size|"
    r"menge|stuck|weights?\b|^(wt|wts|w|cnt|no|num|number|total)$|"
    r"^(n|no|nr|num|number|numero)\b|^(n|num)(units|obs|fail|item|event)|\b(units|items|cases|pieces|pcs|specimens|samples|"
    r"unidades|failures|repairs|events|occurrences|replicat\w+|multiplicity|obs|observations|tally)$"
)
_IDENTIFIER_HEADER = re.compile(r"\b(serial|serie|id|lot|lote|batch|part|kg|g|lb|lbs|hz|khz|mhz)\b")
_SURVIVOR_HEADER = re.compile("cens|susp|surviv|zensiert|remov|withdraw|unfailed|running")
_SURVIVOR_WORDS = re.compile(r"\b(surviv|suspended|censored|still (running|working|in)|intact|(no|not|did not) fail)")
_STATUS_HEADER = re.compile(
    r"cens|susp|surviv|status|fail(?!ure (date|desc|cause))|^(delta|dead|death|died|indicator)$"
)
_LOWER_HEADER = {*names.LOWER_END, *names.WINDOW_START, "last", "previous", "prev", "trunc", "truncation", "truncated"}
_UPPER_HEADER = {*names.UPPER_END, *names.WINDOW_END, "next", "found", "through", "thru", "2"}
# What else the header of an interval's end may say. "Min temperature" is no such header.
_WORDS_FOR_AGE = {
    *names.AGE_UNITS_IN_HEADERS,
    *("time", "age", "at", "of", "in", "on", "service", "test", "observation", "check", "inspection", "inspected"),
    *("seen", "good", "bad", "failed", "bound", "limit", "interval", "window"),
}
_DISTINCT_TEXTS_READ = 50


def refuse_lookalikes(
    db: Database, kind: Kind, columns: ColumnMap, parsed: Parsed, options: LoadOptions, source: str
) -> None:
    if kind.is_plugin or kind.name not in ("life_data", "events"):
        return
    for attribute in parsed.attributes:
        if attribute.header and not any(plain_words(header) == plain_words(attribute.header) for header in options.map):
            for question in _Column(db, kind, columns, attribute).questions():
                raise RelwarehouseError(
                    f"{source}, column {excerpt(attribute.header)}: this column looks as if {question} If it is "
                    f"something else, add {_map_option(attribute.header, '')}."
                )
    if columns.has("start_age") and not columns.has("event") and not columns.has("count"):
        raise RelwarehouseError(
            f"{source} has stretches from a start to a stop, but no column that says which of them end in a failure. "
            'Name it with --map "COLUMN=event". If all do, add --set event=failure.'
        )


def _map_option(header: str, field: str) -> str:
    text = f"{header}={field}"
    return f"--map {shlex.quote(text)}" if re.search(r'["$`\\!]', text) else f'--map "{text}"'


class _Column:
    def __init__(self, db: Database, kind: Kind, columns: ColumnMap, attribute: Attribute) -> None:
        self._db, self._is_life_data, self._has = db, kind.name == "life_data", columns.has
        self._header, self._name = attribute.header, " ".join(plain_words(attribute.header))
        self._cell = quote_name(attribute.working_name)
        self._number = f"try_cast(replace({self._cell}, ',', '.') as double)"
        self._rows = f'parsed where "#problem" is null and {self._cell} is not null'
        cells = db.column(f"select distinct {self._cell} from {self._rows} order by 1 limit {_DISTINCT_TEXTS_READ}")
        self._texts = {words.plain_word(text) for text in non_empty(dict.fromkeys(cells, 0)).values()}
        self._is_numeric = bool(self._texts) and all(re.fullmatch(r"[\d., :e+']+|inf", text) for text in self._texts)

    def questions(self) -> Iterator[str]:
        """What the column seems to hold, each with the option that would load it as that."""
        has, option = self._has, partial(_map_option, self._header)
        is_amount = self._is_numeric and not self._texts <= {"0", "1"}
        if self._is_life_data and is_amount and _SURVIVOR_HEADER.search(self._name) and len(self._texts) > 2:
            yield (
                f"it is about survivors. If it counts those that left the test at the row's age, add "
                f"{option('survivor_count')}. If it holds their ages, add {option('survivor_age')}."
            )
        may_count = is_amount and not has("count") and not _IDENTIFIER_HEADER.search(self._name)
        if may_count and (_COUNT_HEADER.search(self._name) or self._is_like_group_sizes()):
            yield f"it counts what each row stands for, and without it each row would count once. Add {option('count')}."
        if self._is_life_data and not has("status") and self._is_like_status():
            yield (
                f"it tells failures from survivors, and without it the survivors would be failures. Add "
                f"{option('status')}. If it holds 1 and 0, use =failed or =censored to say what 1 means."
            )
        if not self._is_life_data and not has("event") and not has("count") and self._is_like_status():
            yield f"it tells failures from other events, and without it every row would be a failure. Add {option('event')}."
        # "Left censored" and "interval censored" are sure signs, but "left" or "interval" alone could mean anything.
        if self._is_life_data and any(len(text) > 8 and "_" in words.STATUSES.get(text, "") for text in self._texts):
            yield f"it says how each age is censored. Add {option('status')}, and keep any other status as an attribute."
        may_end = self._is_numeric and not has("age_to")
        if may_end and (self._is_named(_UPPER_HEADER) or self._meets_next_age()) and self._is_mostly(">="):
            if self._is_life_data:
                yield f"it ends the interval in which the unit failed. Add {option('age_to')}."
            else:
                yield "it holds the age at which observation ended. Give each system a row with that age and the event end."
        has_start = has("entry_age") or has("start_age")
        if self._is_numeric and self._is_named(_LOWER_HEADER) and not has_start and self._is_mostly("<="):
            field = "entry_age" if self._is_life_data else "start_age"
            question = f"it holds the age at which observation began. Add {option(field)}."
            if self._is_life_data and not has("age_to"):
                question += (
                    f" If it starts the failure's interval, add {option('age')}, and map the other end to age_to."
                )
            yield question

    def _is_like_group_sizes(self) -> bool:
        """Whether each age has one row, with a few units if they failed and many more if they survived."""
        if not self._is_life_data:
            return False
        failed, survived = (f"avg({self._number}) filter (where status = '{word}')" for word in ("failed", "survived"))
        return bool(
            self._db.value(
                f"""select count(distinct (model, age, age_to, status)) = count(*) and bool_and({self._number} % 1 = 0)
                    and {failed} between 1 and 20 and {survived} >= 3 * {failed}
                    and max({self._number}) - min({self._number}) >= count(*)  -- so it does not number the rows
                from {self._rows}"""
            )
        )

    def _meets_next_age(self) -> bool:
        """Whether nearly every number is a later row's age, as where one interval ends and the next begins."""
        is_age = f"{self._number} > age and {self._number} in (select age from parsed)"
        query = f"select count(*) > 1 and avg(cast({is_age} as integer)) >= 0.75 from {self._rows}"
        return self._is_life_data and bool(self._db.value(query))

    def _is_named(self, ends: set[str]) -> bool:
        own_words = set(self._name.split()) - _WORDS_FOR_AGE
        return (bool(own_words) and own_words <= ends) or end_of_interval(self._header) in ends

    def _is_like_status(self) -> bool:
        if self._has("survivor_age") or self._has("survivor_count"):
            return False
        known = words.STATUSES if self._is_life_data else words.EVENTS
        has_words = any(len(text) > 2 and text in known and text not in ("left", "right") for text in self._texts)
        has_words |= self._is_life_data and any(_SURVIVOR_WORDS.search(text) for text in self._texts)
        is_coded = (
            len(self._texts) <= 4 and "f" in self._texts and self._texts != {"f", "m"} and not {"d", "e"} <= self._texts
        )
        has_only_codes = len(self._texts) > 1 and (self._texts <= known.keys() or self._texts <= {*"lrie"})
        has_only_flags = bool(self._texts) and self._texts <= words.FLAGS.keys() and not self._has("age_to")
        if not self._is_life_data:
            return has_words or self._texts == {"0", "1"} or ({"f"} < self._texts and is_coded)
        return has_words or is_coded or has_only_codes or has_only_flags or bool(_STATUS_HEADER.search(self._name))

    def _is_mostly(self, comparison: str) -> bool:
        """Whether nearly all of the column's numbers compare in this way with their row's age, and some differ from it."""
        number = self._number
        return bool(
            self._db.value(
                f"select avg(cast({number} {comparison} age as integer)) >= 0.9 and bool_or({number} not in (age, 0)) "
                f"from {self._rows} and coalesce({number}, 0) >= 0"
            )
        )
