"""A program written against a release keeps working: nothing that was released may go, or change its shape.

`fixtures/surface-released.txt` was written by the release itself, and only ever gains lines. What has been made public
since stands in `fixtures/surface-added.txt`, so that each addition is deliberate.
"""

import pytest

from helpers import ROOT
from public_surface import as_text, current_surface, read_surface

RELEASED = read_surface(ROOT / "tests" / "fixtures" / "surface-released.txt")
ADDED = read_surface(ROOT / "tests" / "fixtures" / "surface-added.txt")

# What took the place of a released part, and accepts every call or command line that it accepted.
WIDENED = {
    "2 as_of": "2 as_of=None",
    "--by=None": "--by=None repeatable",
    "1 [CASE]=simulated-fleet": "1 [CASE]=company",
}

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("surface")]


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    return current_surface(tmp_path_factory.mktemp("surface"))


def lacking(surface, other):
    """The names and parts of `other` that `surface` does not have."""
    parts = {name: [part for part in own if part not in surface.get(name, ())] for name, own in other.items()}
    return {name: own for name, own in parts.items() if own or name not in surface}


def test_every_released_name_keeps_its_parameters_options_and_columns(surface):
    assert len(RELEASED) > 400
    successors = {
        name: [WIDENED.get(part, part) for part in parts] for name, parts in lacking(surface, RELEASED).items()
    }
    assert as_text(lacking(surface, successors)) == ""


def test_whatever_is_new_is_listed(surface):
    assert as_text(lacking(RELEASED, surface)) == as_text(ADDED), "If you mean it, write it in surface-added.txt."


def test_a_released_function_or_command_gains_no_required_parameter(surface):
    takes_arguments = ("relwarehouse.", "object ", "command ", "analyzer ")
    for name, parts in lacking(RELEASED, surface).items():
        if name in RELEASED and name.startswith(takes_arguments):
            assert all("=" in part or part.startswith("*") for part in parts), name
