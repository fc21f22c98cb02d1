"""Turns each attribute into facets: ways of dividing the units into numbered levels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse_plugins._common.numbers import Floats

Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

PRODUCTION_DATE = "production_date"
BLANK = "(blank)"
PART_FIELDS = ("_supplier", "_batch", "_part")
MANY_LEVELS = 15  # so many levels, like dealers, are expected to vary a little, as lots do

_LOT_NAME = re.compile(r"(^|_)(lot|batch|charge|lote)(_|$)")
_READABLE_SHARE = 0.95  # of the units, for an attribute to be a number or a date; the rest count as unknown
_NUMBER_BINS = 20
_MOST_PERIODS = 320


@dataclass(frozen=True, eq=False)
class Facet:
    """`codes` has each row's level, which is `size` if the value is unknown.

    A category has `labels`. A number or date has ordered levels, each from one of `lows` to one of `highs`.
    """

    attribute: str
    kind: Literal["category", "number", "date"]
    codes: Ints
    labels: Sequence[str | None] = ()
    lows: Sequence[float] = ()
    highs: Sequence[float] = ()

    @property
    def size(self) -> int:
        return len(self.labels) or len(self.lows)

    @property
    def is_batch(self) -> bool:
        """Whether the levels are lots, batches or periods."""
        return self.kind == "date" or (self.kind == "category" and bool(_LOT_NAME.search(self.attribute)))

    @property
    def varies_like_lots(self) -> bool:
        return self.is_batch or (self.kind == "category" and self.size >= MANY_LEVELS)

    def of_rows(self, rows: Ints) -> "Facet":
        return replace(self, codes=self.codes[rows])

    def totals(self, weights: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The sum of the weights of these rows in each known level."""
        return np.bincount(self.codes[rows], weights, self.size + 1)[:-1].astype(float)


class Values(NamedTuple):
    """The distinct values of an attribute. Each reading has them as numbers or as days, with NaN where it fails."""

    labels: NDArray[np.object_]
    number_readings: Sequence[Floats]
    date_readings: Sequence[Floats]


def facets_of(attribute: str, values: Values, codes: Ints, units: Floats) -> list[Facet]:
    """The facets of an attribute whose `codes` index its values, and are one past the last where it has none."""
    counts = np.bincount(codes, units, len(values.labels) + 1)[:-1].astype(float)
    if not counts.any():
        return []
    category = _category(attribute, values.labels, codes, counts)
    if category.size == 1 and (category.codes == 1).any() and not attribute.endswith(PART_FIELDS):
        # A column such as "option fitted" is often left empty for no.
        return [replace(category, labels=[*category.labels, BLANK])]
    if category.size <= 2 or category.is_batch or attribute.endswith(PART_FIELDS):
        return [category]
    if (days := _best_reading(values.date_readings, counts)) is not None:
        return [category, *date_facets(attribute, np.append(days, np.nan)[codes])]
    if (numbers := _best_reading(values.number_readings, counts)) is not None:
        as_number = _number_facet(attribute, numbers, codes, counts)
        # Whole numbers may as well be names, such as those of dealers.
        return [as_number] if (numbers[counts > 0] % 1 > 0).any() else [category, as_number]
    return [category]


def _category(attribute: str, labels: NDArray[np.object_], codes: Ints, counts: Floats) -> Facet:
    """Only the values that some unit has are levels. The rarest have no label, and share the last level."""
    is_named = (counts > 0) & np.not_equal(labels, np.array(None))
    named = np.flatnonzero(is_named)
    named = named[np.argsort(labels[named], kind="stable")]
    names = [*labels[named], *([None] if counts[~is_named].any() else [])]
    levels = np.full(len(labels) + 1, len(named))
    levels[named], levels[-1] = np.arange(len(named)), len(names)
    return Facet(attribute, "category", _narrow(levels, len(names))[codes], names)


def _best_reading(readings: Sequence[Floats], counts: Floats) -> Floats | None:
    """The first of the readings that makes sense of the most units' values, if that is nearly all of them."""
    best = max(readings, key=lambda reading: float(counts[np.isfinite(reading)].sum()))
    return best if counts[np.isfinite(best)].sum() >= _READABLE_SHARE * counts.sum() else None


def _number_facet(attribute: str, numbers: Floats, codes: Ints, counts: Floats) -> Facet:
    """Levels with about equal numbers of units, and smaller ones at both extremes."""
    is_known = np.isfinite(numbers) & (counts > 0)
    distinct, place = np.unique(numbers[is_known], return_inverse=True)
    starts = np.arange(len(distinct))
    if len(distinct) > _NUMBER_BINS:
        shares = np.cumsum(np.bincount(place, counts[is_known])) / counts[is_known].sum()
        cuts = np.searchsorted(shares, [0.01, *np.arange(1, _NUMBER_BINS) / _NUMBER_BINS, 0.99]) + 1
        starts = np.unique([0, *cuts[cuts < len(distinct)]])
    lows, highs = distinct[starts], distinct[np.append(starts[1:], len(distinct)) - 1]
    levels = np.where(is_known, np.searchsorted(lows, numbers, "right") - 1, len(lows))
    narrowed = _narrow(np.append(levels, len(lows)), len(lows))
    return Facet(attribute, "number", narrowed[codes], lows=lows.tolist(), highs=highs.tolist())


def date_facets(attribute: str, days: Floats) -> list[Facet]:
    """The dates, which are days since 1970, by month and, if that is finer, by week."""
    is_known = np.isfinite(days)
    if not is_known.any():
        return []
    whole = days[is_known].astype(int)
    first = whole.min()
    distinct, place = compacted(whole - first, whole.max() - first + 1)
    distinct = distinct + first
    months = distinct.astype("datetime64[D]").astype("datetime64[M]")
    mondays = distinct - (distinct + 3) % 7
    periods: Mapping[str, tuple[Ints, Ints]] = {
        "month": (months.astype("datetime64[D]").astype(int), (months + 1).astype("datetime64[D]").astype(int) - 1),
        "week": (mondays, mondays + 6),
    }
    facets: list[Facet] = []
    for firsts, lasts in periods.values():
        lows, level = np.unique(firsts, return_inverse=True)
        if facets and len(lows) <= facets[0].size:
            break
        joined = -(-len(lows) // _MOST_PERIODS)  # periods in a level
        highs = np.maximum.reduceat(np.unique(lasts), np.arange(0, len(lows), joined))
        codes = _narrow(np.full(len(days), len(highs)), len(highs))
        codes[is_known] = (level // joined)[place]
        facets.append(Facet(attribute, "date", codes, lows=lows[::joined].tolist(), highs=highs.tolist()))
    return facets


def _narrow(codes: Ints, size: int) -> Ints:
    return codes.astype(np.min_scalar_type(size))


def compacted(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct keys, which are below `size`, and each key's place among them."""
    if size > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_used = np.zeros(size, dtype=bool)
    is_used[keys] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[keys]
