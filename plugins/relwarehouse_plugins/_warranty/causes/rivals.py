"""Finds the other attributes that would explain a driver's failures as well as it does."""

from collections.abc import Iterator
from itertools import combinations

from relwarehouse_plugins._warranty.causes.scan import Suspect
from relwarehouse_plugins._warranty.causes.search import TELLING_DEVIANCE, Search, without
from relwarehouse_plugins._warranty.causes.terms import Term

_MOST_TRIED, _MOST_PAIRED = 12, 3
_SHORT_LIST = 4


def rivals_of(search: Search, index: int) -> list[Suspect]:
    """Terms that could take this driver's place, alone or else as a pair, and beside which it adds nothing."""

    def take_its_place(*suspects: Suspect) -> bool:
        return search.model([*search.standing, *suspects]).deviance(index) < TELLING_DEVIANCE

    alternatives = list(_alternatives(search, index))
    rivals: dict[str, Suspect] = {}
    for suspect in alternatives:
        if suspect.term.attribute not in rivals and take_its_place(suspect):
            rivals[suspect.term.attribute] = suspect
    pairs = (
        pair
        for pair in combinations(alternatives[:_MOST_PAIRED], 2)
        if pair[0].term.attribute != pair[1].term.attribute
    )
    return list(rivals.values()) or next((list(pair) for pair in pairs if take_its_place(*pair)), [])


def _alternatives(search: Search, index: int) -> Iterator[Suspect]:
    driver, others = search.standing[index], without(search.standing, index)
    expected, (condition, within) = search.model(others).expected, driver.term
    own = {each.facet.attribute for each in driver.term.conditions}
    for replaced, kept in ((condition, within), (within, condition)):
        if replaced is None or replaced.facet is search.at_risk.units.model:
            continue
        for found in search.scanner.alternatives(expected, replaced, kept)[:_MOST_TRIED]:
            term = Term(found, kept)
            # Any market can be written as a list of its dealers, which is no second explanation.
            is_list = len(found.labels) > max(len(replaced.labels), 1 if found.facet.varies_like_lots else _SHORT_LIST)
            if not (is_list or found.facet.attribute in own or any(term == other.term for other in others)):
                yield Suspect(term, driver.log_tries)
