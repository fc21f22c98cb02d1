"""A short run of benchmarks/fuzz.py."""

import shutil

import pytest

import fuzzing


@pytest.fixture(scope="module")
def db(empty_file, tmp_path_factory):
    with fuzzing.small_warehouse(shutil.copy(empty_file, tmp_path_factory.mktemp("fuzz"))) as db:
        yield db


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parser", "count"),
    [("dates", 2000), ("numbers", 2000), ("nevada", 600), ("text_files", 25), ("conditions", 80), ("settings", 60)],
)
def test_a_parser_gives_a_value_or_a_plain_message(db, parser, count):
    values = sum(fuzzing.gives_a_value(parser, seed, db) for seed in range(count))
    assert values > count / 20  # so the cases get past the first check
