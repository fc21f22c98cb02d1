"""Draws a chart as SVG, which needs no script to be shown or printed.

Positions in the plot are percentages, so that it stretches to the width of a phone, a page or a slide while its text
keeps its size. The labels lie outside the plot, in margins of fixed width.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from markupsafe import Markup

from relwarehouse.report.parts.axes import Scale, Tick, make_scale
from relwarehouse.report.parts.marks import BOX, Json, Marks
from relwarehouse.report.parts.svg import GRID, INK, LETTER_WIDTH, LINE_HEIGHT, SOFT, element, wrapped

# Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_PALE_BLUE, _DARK_BLUE = (175, 215, 240), (0, 45, 100)
_PLOT_HEIGHT = 250
_NARROW_CHART, _USUAL_PLOT = 310, 430  # widths in pixels, on a phone and on a desk, for spacing the labels
_SMALL_LETTER_WIDTH = 5.6  # of a category's label on a narrow plot
_TITLE_ROOM = 20
_MOST_TIPS = 60  # along the lines of one chart
_MOST_KEYS = 12


class Key(NamedTuple):
    """One entry of a legend."""

    name: str
    colour: str
    style: str


class Margins(NamedTuple):
    top: int
    right: int
    bottom: int
    left: int


class Chart(NamedTuple):
    plot: Markup  # the contents of an <svg> whose overflow is visible
    height: int  # of the plot, in pixels
    margins: Margins
    legend: list[Key]


def draw_chart(figure: Json) -> Chart:
    """`figure` is a chart as it is stored. Our own may also be `stacked`, and give each series a `colour`."""
    all_series, is_horizontal = figure["series"], figure.get("horizontal", False)
    on_right = [series for series in all_series if series["on_right_axis"] and "right" in figure and not is_horizontal]
    x = _x_scale(figure)
    y = _y_scale(figure, "y", [series for series in all_series if series not in on_right])
    right = _y_scale(figure, "right", on_right) if on_right else None
    colours = _series_colours(figure)
    marks = [
        _marks(figure, series, x, right if right and series in on_right else y, colour)
        for series, colour in zip(all_series, colours, strict=True)
    ]
    other_side, right_margin = _side_axis(right.ticks, figure["right"]["title"], is_right=True) if right else ([], 22)
    if is_horizontal:
        lines = max((len(_row_label(tick.label)) for tick in x.ticks), default=1)
        height = max(len(x.ticks) * max(24, LINE_HEIGHT * lines + 6, 10 * len(all_series) + 6), 80)
        side, left = _side_axis([Tick(1 - place, label) for place, label in x.ticks], figure["x"]["title"])
        foot, bottom = _foot_axis(y.ticks, figure["y"]["title"], left + right_margin, has_grid=True)
    else:
        height = _PLOT_HEIGHT
        side, left = _side_axis(y.ticks, figure["y"]["title"], has_grid=True)
        if figure["x"]["scale"] == "category":
            foot, bottom, left = _category_axis(x.ticks, figure["x"]["title"], left, right_margin)
        else:
            foot, bottom = _foot_axis(
                x.ticks, figure["x"]["title"], left + right_margin, has_grid=figure["x"]["scale"] != "date"
            )
    shapes = (shape for series in marks for shape in series.stretched())
    plot = [
        *side,
        *other_side,
        *foot,
        element("svg", shapes, viewBox=f"0 0 {BOX} {BOX}", preserveAspectRatio="none", width="100%", height="100%"),
        element("line", x1=0, x2="100%", y1="100%", y2="100%", stroke=SOFT),
        *_reference_line(y.place(figure.get("reference")), is_horizontal),
        *(dots for series in marks for dots in series.dots(_MOST_TIPS // len(marks) if len(marks) <= 8 else 0)),
    ]
    margins = Margins(10, right_margin, bottom, left)
    return Chart(element("g", plot, font_size=12, fill=SOFT), height, margins, _legend(figure, colours))


def _x_scale(figure: Json) -> Scale:
    values = [x for series in figure["series"] for x in series["x"]]
    gap = _bar_gap(figure) if figure["x"]["scale"] in ("linear", "percent") else 0
    if gap:  # the outer bars need room on both sides
        known = [x for x in values if x is not None]
        values += [min(known) - gap / 2, max(known) + gap / 2]
    return make_scale(figure["x"]["scale"], values, has_bars=figure["x"]["scale"] == "date" and bool(_bars(figure)))


def _bars(figure: Json) -> list[Json]:
    return [series for series in figure["series"] if series["style"] == "bars"]


def _bar_gap(figure: Json) -> float:
    places = sorted({x for series in _bars(figure) for x in series["x"] if x is not None})
    return float(min((after - before for before, after in pairwise(places)), default=0))


def _y_scale(figure: Json, axis: str, all_series: list[Json]) -> Scale:
    kind = "linear" if figure[axis]["scale"] in ("category", "date") else figure[axis]["scale"]
    # On probability paper the observations set the scale. Elsewhere only dashed lines, which show alternatives, do not.
    setting = [series for series in all_series if series["style"] == "points"] if kind in ("weibull", "normal") else []
    setting = setting or [series for series in all_series if series["style"] != "dashed"]
    values = [y for series in setting for y in series["y"]]
    if figure.get("stacked"):
        values += _floors(figure, None).values()
    if axis == "y":
        values.append(figure.get("reference"))
    extras = [y for series in all_series for name in ("y", "lower", "upper") for y in series.get(name, ())]
    has_bars = any(series["style"] == "bars" for series in all_series)
    return make_scale(kind, values, extras, has_bars=has_bars or axis == "right")


def _floors(figure: Json, series: Json | None) -> dict[Any, float]:
    """For each x, the height of the stack of bars below this series."""
    floors: dict[Any, float] = {}
    for below in _bars(figure):
        if below is series:
            break
        for x, y in zip(below["x"], below["y"], strict=True):
            floors[x] = floors.get(x, 0) + (y or 0)
    return floors


def _marks(figure: Json, series: Json, x: Scale, y: Scale, colour: str) -> Marks:
    is_category, is_stacked = figure["x"]["scale"] == "category", figure.get("stacked", False)
    beside = _side_by_side(figure, series) if series["style"] == "bars" or is_category else [series]
    places = sorted({place for bars in _bars(figure) for place in map(x.place, bars["x"]) if place is not None})
    slot = 1 / max(len(x.labels), 1) if is_category else min((b - a for a, b in pairwise(places)), default=0.2)
    width = min(slot * (0.72 if is_category else 0.86), 0.5 if figure.get("horizontal") else 0.2) / len(beside)
    order = next(place for place, other in enumerate(beside) if other is series)
    return Marks(
        series,
        x,
        y,
        colour,
        figure.get("horizontal", False),
        bar_width=width,
        shift=width * (order - (len(beside) - 1) / 2),
        floors=_floors(figure, series) if is_stacked and series["style"] == "bars" else None,
        shows_name=len(figure["series"]) > 1,
        has_markers=is_category and series["style"] == "line",
    )


def _side_by_side(figure: Json, series: Json) -> list[Json]:
    """The series whose bars, or points, would hide each other, with this one."""
    alike = [other for other in figure["series"] if other["style"] == series["style"]]
    if series["style"] == "points":
        alike = [other for other in alike if other is series or _places_drawn(other) & _places_drawn(series)]
    overlap = sum(len(set(other["x"])) for other in alike) > len({x for other in alike for x in other["x"]})
    return alike if overlap and series["style"] in ("bars", "points") and not figure.get("stacked") else [series]


def _places_drawn(series: Json) -> set[Any]:
    return {x for x, y in zip(series["x"], series["y"], strict=True) if y is not None}


def _side_axis(
    ticks: list[Tick], title: str, *, has_grid: bool = False, is_right: bool = False
) -> tuple[list[Markup], int]:
    """The labels and title of an axis that runs up the page, and the margin that they need."""
    parts, widest, edge, outward = [], 0, "100%" if is_right else 0, 1 if is_right else -1
    for place, label in ticks:
        y, lines = _percentage(1 - place), _row_label(label)
        widest = max(widest, *map(len, lines))
        if has_grid:
            parts.append(element("line", x1=0, x2="100%", y1=y, y2=y, stroke=GRID))
        texts = [
            element("text", line, x=edge, y=y, dx=7 * outward, dy=4 + LINE_HEIGHT * (row - (len(lines) - 1) / 2))
            for row, line in enumerate(lines)
        ]
        anchor = "start" if is_right else "end"
        parts.append(element("g", texts, class_="tick y", text_anchor=anchor, data_tip=label if lines[1:] else None))
    margin = math.ceil(widest * LETTER_WIDTH) + 12
    if title:
        turn = f"translate({outward * (margin + 4)}) rotate({90 * outward})"
        text = element("text", wrapped(title, 46, 1)[0], transform=turn, text_anchor="middle", fill=INK)
        parts.append(_anchored(text, edge, "50%"))
    return parts, margin + (_TITLE_ROOM if title else 0)


def _row_label(label: str) -> list[str]:
    return wrapped(label, 24, 3)


def _foot_axis(ticks: list[Tick], title: str, margins: int, *, has_grid: bool) -> tuple[list[Markup], int]:
    """Where the labels would touch on a narrow plot, the stylesheet hides every second one."""
    room = min((after.place - before.place for before, after in pairwise(ticks)), default=1) * (_NARROW_CHART - margins)
    is_crowded = room < (max((len(tick.label) for tick in ticks), default=0) + 0.5) * LETTER_WIDTH
    parts = []
    for order, (place, label) in enumerate(ticks):
        x, kind = _percentage(place), "tick x spare" if is_crowded and order % 2 else "tick x"
        if has_grid:
            parts.append(element("line", x1=x, x2=x, y1=0, y2="100%", stroke=GRID))
        parts.append(_anchored(element("line", y2=4, stroke=SOFT), x, "100%"))
        parts.append(element("text", label, class_=kind, x=x, y="100%", dy=18, text_anchor="middle"))
    # A title that is wider than a narrow plot reaches into the left margin, which is the larger.
    overhang = len(title) * _SMALL_LETTER_WIDTH - (_NARROW_CHART - margins)
    return _with_foot_title(parts, title, 24, -round(min(max(overhang, 0), margins / 2) / 2))


def _category_axis(ticks: list[Tick], title: str, left: int, right: int) -> tuple[list[Markup], int, int]:
    """The labels below the plot, slanted if they are long, with the bottom and left margins that they need."""
    narrow = _NARROW_CHART - left - right
    letters = int(narrow / max(len(ticks), 1) / _SMALL_LETTER_WIDTH)
    labels = [wrapped(tick.label, max(letters, 1), 3) for tick in ticks]
    if all(" ".join(lines) == tick.label for lines, tick in zip(labels, ticks, strict=True)):
        parts = [
            element(
                "text",
                line,
                class_="tick x category",
                x=_percentage(place),
                y="100%",
                dy=18 + LINE_HEIGHT * row,
                text_anchor="middle",
            )
            for (place, _), lines in zip(ticks, labels, strict=True)
            for row, line in enumerate(lines)
        ]
        return *_with_foot_title(parts, title, 10 + LINE_HEIGHT * max(map(len, labels), default=1)), left
    parts, depth = [], 0.0
    shown = ticks[:: math.ceil(len(ticks) * 17 / _USUAL_PLOT)]
    for order, (place, label) in enumerate(shown):
        (line,) = wrapped(label, 32, 1)
        reach = len(line) * LETTER_WIDTH * 0.62  # both down and to the left
        depth, left = max(depth, reach), max(left, math.ceil(reach - place * narrow))
        kind = "tick x spare" if order % 2 and len(shown) * 15 > narrow else "tick x"
        text = element(
            "text", line, class_=kind, transform="translate(3 12) rotate(-45)", text_anchor="end", data_tip=label
        )
        parts.append(_anchored(text, _percentage(place), "100%"))
    return *_with_foot_title(parts, title, math.ceil(depth) + 18), left


def _with_foot_title(parts: list[Markup], title: str, margin: int, shift: int = 0) -> tuple[list[Markup], int]:
    if not title:
        return parts, margin
    text = element("text", title, x="50%", y="100%", dx=shift, dy=margin + 14, text_anchor="middle", fill=INK)
    return [*parts, text], margin + _TITLE_ROOM


def _anchored(content: Markup, x: object, y: object) -> Markup:
    """Content in pixels from a point of the plot. A transform cannot be given in percentages."""
    return element("svg", content, x=x, y=y, overflow="visible")


def _reference_line(place: float | None, is_horizontal: bool) -> Iterator[Markup]:
    if place:  # at 0 it would lie on the axis
        at = _percentage(place if is_horizontal else 1 - place)
        x1, x2, y1, y2 = (at, at, 0, "100%") if is_horizontal else (0, "100%", at, at)
        yield element("line", class_="reference", x1=x1, x2=x2, y1=y1, y2=y2, stroke=INK, stroke_dasharray="4 3")


def _percentage(place: float) -> str:
    return f"{100 * place:.2f}%"


def _legend(figure: Json, colours: list[str]) -> list[Key]:
    by_name: dict[str, Key] = {}
    for series, colour in zip(figure["series"], colours, strict=True):
        by_name.setdefault(series["name"], Key(series["name"], colour, series["style"]))
    keys = [key for key in by_name.values() if key.name]
    if figure["ordered"] and len(keys) > 8:  # a few shades stand for the whole sequence
        return [keys[round(step * (len(keys) - 1) / 4)] for step in range(5)]
    return keys if 1 < len(by_name) <= _MOST_KEYS else []


def _series_colours(figure: Json) -> list[str]:
    """A colour for each series, which those of one name share. Ordered series run from pale to dark blue."""
    all_series = figure["series"]
    names = list(dict.fromkeys(series["name"] for series in all_series))
    colours = [_COLOURS[position % len(_COLOURS)] for position in range(len(names))]
    styles = [series["style"] for series in all_series]
    if figure["ordered"]:
        colours = [_blue(position / max(len(names) - 1, 1)) for position in range(len(names))]
    elif len(names) == len(styles) and styles[:1] == ["points"] and set(styles) != {"points"}:
        colours = [INK, *colours[:-1]]  # observations, then the lines fitted to them
    return [series.get("colour", colours[names.index(series["name"])]) for series in all_series]


def _blue(darkness: float) -> str:
    channels = [round(pale + darkness * (dark - pale)) for pale, dark in zip(_PALE_BLUE, _DARK_BLUE, strict=True)]
    return "#" + bytes(channels).hex()
