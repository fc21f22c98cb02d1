import json
import math
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relwarehouse.host.figure_json import figure_json
from relwarehouse.plugin import Axis, Diagram, Figure, Matrix, Series
from relwarehouse.report.parts.axes import make_scale
from relwarehouse.report.parts.pictures import svg_image

NOT_FINITE = r"(?<![a-z])(nan|inf)(?![a-z])"


def drawn(figure):
    return ElementTree.fromstring(svg_image(json.loads(figure_json(figure))))


def of_class(image, name):
    return [element for element in image.iter() if name in element.get("class", "").split()]


def percentage(element, attribute):
    return float(element.get(attribute).rstrip("%"))


def stored(least, most):
    return st.lists(st.floats(least, most).map(lambda value: float(f"{value:.7g}")), min_size=1, max_size=4)


@given(
    st.one_of(
        st.tuples(st.just("linear"), stored(-1e13, 1e13).map(lambda values: [round(value, 12) for value in values])),
        st.tuples(st.just("linear"), stored(0.999, 1.001)),
        st.tuples(st.just("percent"), stored(1e-9, 1)),
        st.tuples(st.just("log"), stored(1e-9, 1e15)),
        st.tuples(st.just("log"), stored(50, 53)),
        st.tuples(st.sampled_from(["weibull", "normal"]), stored(1e-9, 1)),
        st.tuples(st.just("date"), st.lists(st.dates().map(str), min_size=3, max_size=4, unique=True)),
    )
)
def test_an_axis_shows_every_value_and_has_several_different_ticks(case):
    kind, values = case
    scale = make_scale(kind, values)
    labels = [tick.label for tick in scale.ticks]
    assert 2 <= len(labels) == len(set(labels)) <= 14
    assert all(-1e-5 <= scale.place(value) <= 1 + 1e-5 for value in values)


@pytest.mark.parametrize(
    ("kind", "values", "labels"),
    [
        ("linear", [0, 1, 2], ["0", "1", "2"]),
        ("linear", [20_000, 128_000], ["0", "50k", "100k", "150k"]),
        ("percent", [0.9991, 0.9994], ["99.91%", "99.915%", "99.92%", "99.925%", "99.93%", "99.935%", "99.94%"]),
        ("linear", [0, 2.9e-5], ["0", "0.000005", "0.00001", "0.000015", "0.00002", "0.000025", "0.00003"]),
        ("linear", [0, 1.4e-7], ["0", "5e-8", "1e-7", "1.5e-7"]),
        ("log", [9, 110], ["10", "20", "50", "100"]),
        ("date", ["2024-01-01", "2024-02-01", "2024-03-01"], ["Jan 2024", "Feb 2024", "Mar 2024"]),
    ],
)
def test_ticks_are_round(kind, values, labels):
    assert [tick.label for tick in make_scale(kind, values).ticks] == labels


def test_a_weibull_distribution_is_straight_on_its_paper():
    ages = [10, 40, 70, 200]
    shares = [1 - math.exp(-((age / 100) ** 2)) for age in ages]
    image = drawn(Figure("", Axis("", "log"), Axis("", "weibull"), [Series("", ages, shares, "points")]))
    (x0, y0), *others = [(percentage(dot, "cx"), percentage(dot, "cy")) for dot in of_class(image, "points")[0]]
    slopes = [(y - y0) / (x - x0) for x, y in others]
    assert slopes == pytest.approx([slopes[0]] * 3, rel=1e-3)
    assert slopes[0] < 0  # it rises, and y runs down


def test_a_forest_plot_runs_down_the_page_with_its_reference_line():
    ratios = Series("", ["first", "second", "third"], [4, 1, 2], "points", [2, 0.5, 1], [8, 2, 4])
    image = drawn(Figure("", Axis("", "category"), Axis("", "log"), [ratios], horizontal=True, reference=1))
    four, one, two = of_class(image, "points")[0]
    assert [percentage(dot, "cy") for dot in (four, one, two)] == pytest.approx([100 / 6, 50, 500 / 6], abs=0.01)
    assert percentage(of_class(image, "reference")[0], "x1") == percentage(one, "cx")
    assert percentage(two, "cx") == pytest.approx((percentage(one, "cx") + percentage(four, "cx")) / 2, abs=0.01)


def test_bars_start_at_zero_and_stand_side_by_side():
    series = [Series(name, ["a"], [height], "bars") for name, height in (("low", 80), ("high", 100))]
    bars = of_class(drawn(Figure("", Axis("", "category"), Axis(""), series)), "bar")
    low, high = ([float(number) for number in bar.get("d")[1:].split()] for bar in bars)
    assert (low[1::2], high[1::2]) == ([1000, 200, 200, 1000], [1000, 0, 0, 1000])
    assert max(low[::2]) <= min(high[::2])


def test_series_of_one_name_share_a_colour_and_a_key():
    series = [Series(f"{level} V", [1, 2], [1, level], style) for level in range(7) for style in ("points", "line")]
    image = drawn(Figure("", Axis(""), Axis(""), series))
    colours = [line.get("stroke") for line in of_class(image, "line")]
    assert [points.get("fill") for points in of_class(image, "points")] == colours
    assert len(set(colours)) == 7
    assert list(image.itertext()).count("6 V") == 1


def test_one_wild_bound_does_not_flatten_the_chart():
    assert make_scale("linear", [0, 10], [1e9]).place(10) > 0.3


@pytest.mark.parametrize("scale", ["linear", "log", "percent", "category", "date", "weibull", "normal"])
@pytest.mark.parametrize("values", [[], [math.nan], [0], [0, 0], [1, math.inf, -1], [1e300, 1e-300]])
def test_any_figure_that_can_be_stored_can_be_drawn(scale, values):
    series = [Series("\x01<", values, values, style, values, values) for style in ("bars", "steps", "points", "dashed")]
    for horizontal in (False, True):
        image = drawn(Figure("title", Axis("", scale), Axis("", scale), series, horizontal=horizontal, reference=0))
        assert "title" in image.itertext()
        assert [value for part in image.iter() for value in part.attrib.values() if re.search(NOT_FINITE, value)] == []


def test_matrices_and_diagrams_are_pictures_too():
    assert "<1>" in drawn(Matrix("", ["row"], ["column"], [["<1>"]], shades=[[1]])).itertext()
    assert "<pump>" in drawn(Diagram("", [("<pump>", 0, 0)], [[(-1, 0), (1, 0)]])).itertext()
