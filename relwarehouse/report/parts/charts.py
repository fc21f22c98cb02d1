"""Turns a stored figure into what the page draws: Plotly's JSON for a chart, or pixel positions for a diagram."""

import html
import math
import textwrap
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

from relwarehouse.wording import number, percent

Json = dict[str, Any]

# Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_DARK_GREY = "#30363d"
_PALE_BLUE, _DARK_BLUE = (175, 215, 240), (0, 45, 100)
_CELL_WIDTH, _CELL_HEIGHT = 150, 68  # of a diagram's grid, in pixels
# Plotly has no probability axes, so we transform the fractions ourselves and plot them on a linear axis.
_PROBABILITY_SCALES: dict[str, Callable[[float], float]] = {
    "weibull": lambda share: math.log(-math.log1p(-share)),
    "normal": NormalDist().inv_cdf,
}
_TICKS_UP_TO_HALF = [digit * 10.0**power for power in range(-12, 0) for digit in (1, 2, 5)]
_DENSE_PROBABILITY_TICKS = [*_TICKS_UP_TO_HALF, 0.9, 0.99, 0.999]
_SPARSE_PROBABILITY_TICKS = [*_TICKS_UP_TO_HALF[::3], 0.5, 0.9, 0.999]


def plotly_figure(figure: Json) -> Json:
    """The `data` and `layout` that Plotly needs to draw a stored chart."""
    all_series = figure["series"]
    x_values = [x for series in all_series for x in series["x"]]
    # Dashed lines show alternative fits, which may run off the chart.
    y_values = [y for series in all_series if series["style"] != "dashed" for y in series["y"]]
    layout: Json = {
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": _DARK_GREY},
        "legend": {
            "orientation": "h",
            "yanchor": "bottom",
            "y": 1.02,
            "x": 0,
            "font": {"size": 11},
            "tracegroupgap": 0,
        },
        "showlegend": 1 < len(all_series) <= 8,
        "hovermode": "closest",
        "xaxis": _axis_layout(figure["x"], x_values),
        "yaxis": _axis_layout(figure["y"], y_values),
    }
    if "right" in figure:
        layout["yaxis2"] = _axis_layout(figure["right"], []) | {
            "overlaying": "y",
            "side": "right",
            "showgrid": False,
            "rangemode": "tozero",
            "tickmode": "auto",
        }
    traces = []
    for series, colour in zip(all_series, _series_colours(figure), strict=True):
        traces += _traces(series, figure, colour)
    return {"data": traces, "layout": layout}


def _series_colours(figure: Json) -> list[str]:
    """A colour for each series. Ordered series run from pale to dark blue."""
    styles = [series["style"] for series in figure["series"]]
    if figure["ordered"]:
        return [_blue(position / max(len(styles) - 1, 1)) for position in range(len(styles))]
    colours = [_COLOURS[position % len(_COLOURS)] for position in range(len(styles))]
    if styles[:1] == ["points"] and set(styles) != {"points"}:  # observed points, followed by the lines fitted to them
        return [_DARK_GREY, *colours[:-1]]
    return colours


def _blue(darkness: float) -> str:
    channels = [round(pale + darkness * (dark - pale)) for pale, dark in zip(_PALE_BLUE, _DARK_BLUE, strict=True)]
    return "#" + bytes(channels).hex()


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)  # Plotly interprets HTML tags in its labels


def _plotted_values(values: list[Any], scale: str) -> list[Any]:
    """The values as Plotly must get them for an axis of this scale."""
    if scale in _PROBABILITY_SCALES:
        transform = _PROBABILITY_SCALES[scale]
        return [None if share is None else round(transform(min(max(share, 1e-15), 1 - 1e-7)), 5) for share in values]
    return [_escaped(value) for value in values] if scale == "category" else values


def _axis_layout(axis: Json, values: list[Any]) -> Json:
    """Plotly's layout for an axis, with ticks that suit the `values` that it must show."""
    scale = axis["scale"]
    layout: Json = {
        "title": {"text": _escaped(axis["title"]), "standoff": 8},
        "type": scale if scale in ("log", "category", "date") else "linear",
        "automargin": True,
        "zeroline": False,
        "gridcolor": "#e6e9ed",
        "exponentformat": "none",
        "separatethousands": True,
    }
    positive = [value for value in values if isinstance(value, float | int) and value > 0]
    if scale == "percent":
        layout["tickformat"] = ".4~p"
    elif scale == "log" and positive:
        powers = range(math.floor(math.log10(min(positive))), math.ceil(math.log10(max(positive))) + 1)
        digits = (1, 2, 5) if len(powers) <= 5 else (1,)
        ticks = [digit * 10.0**power for power in powers for digit in digits]
        layout |= {"tickvals": ticks, "ticktext": [number(tick) for tick in ticks]}
    elif scale in _PROBABILITY_SCALES and positive:
        low, high = _plotted_values([min(positive), max(positive)], scale)
        margin = max(0.08 * (high - low), 0.3)
        ticks = _DENSE_PROBABILITY_TICKS if max(positive) / min(positive) < 2000 else _SPARSE_PROBABILITY_TICKS
        layout |= {
            "tickvals": _plotted_values(ticks, scale),
            "ticktext": [percent(tick) for tick in ticks],
            "range": [low - margin, high + margin],
        }
    return layout


def _traces(series: Json, figure: Json, colour: str) -> list[Json]:
    """Plotly's traces for one series. Its bounds become error bars on bars and points, and a shaded band on a line."""
    on_right_axis = series["on_right_axis"] and "right" in figure
    scale, style = figure["right" if on_right_axis else "y"]["scale"], series["style"]
    shape = "hv" if style == "steps" else "linear"
    common = {
        "x": _plotted_values(series["x"], figure["x"]["scale"]),
        "yaxis": "y2" if on_right_axis else "y",
        "legendgroup": _escaped(series["name"]),
    }
    trace: Json = common | {"name": _escaped(series["name"]), "y": _plotted_values(series["y"], scale)}
    if scale in _PROBABILITY_SCALES:
        trace |= {"customdata": series["y"], "hovertemplate": "%{x:,.4~r}: %{customdata:.3~p}"}
    if style == "bars":
        trace |= {"type": "bar", "marker": {"color": colour}}
    elif style == "points":
        trace |= {"mode": "markers", "marker": {"color": colour, "size": 5, "opacity": 0.7}}
    else:
        mode = "lines+markers" if figure["x"]["scale"] == "category" else "lines"
        trace |= {
            "mode": mode,
            "line": {"color": colour, "width": 2, "shape": shape, "dash": "dash" if style == "dashed" else "solid"},
        }
    if "lower" not in series or "upper" not in series:
        return [trace]
    lower, upper = _plotted_values(series["lower"], scale), _plotted_values(series["upper"], scale)
    if style in ("bars", "points"):
        above, below = _distances(upper, trace["y"]), _distances(lower, trace["y"])
        return [trace | {"error_y": {"array": above, "arrayminus": below, "color": _DARK_GREY, "thickness": 1}}]
    edge = common | {"mode": "lines", "line": {"width": 0, "shape": shape}, "showlegend": False, "hoverinfo": "skip"}
    red, green, blue = bytes.fromhex(colour[1:])
    return [
        edge | {"y": lower},
        edge | {"y": upper, "fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.18)"},
        trace,
    ]


def _distances(bounds: list[Any], values: list[Any]) -> list[Any]:
    return [
        None if bound is None or value is None else abs(bound - value)
        for bound, value in zip(bounds, values, strict=True)
    ]


def diagram_drawing(diagram: Json) -> Json:
    """A stored diagram's boxes and lines in pixels, with the SVG view box that holds them all."""
    lines = [[(x * _CELL_WIDTH, y * _CELL_HEIGHT) for x, y in line] for line in diagram["lines"]]
    boxes: list[Json] = [
        {"text": text, "x": x * _CELL_WIDTH, "y": y * _CELL_HEIGHT, "lines": _wrapped_for_box(text)}
        for text, x, y in diagram["boxes"]
    ]
    corners = [
        (box["x"] + side * _CELL_WIDTH / 2, box["y"] + side * _CELL_HEIGHT / 2) for box in boxes for side in (-1, 1)
    ]
    points = [*corners, *(point for line in lines for point in line)] if boxes else [(0, 0)]
    xs, ys = zip(*points, strict=True)
    width, height = round(max(xs) - min(xs)) + 4, round(max(ys) - min(ys)) + 4
    return {
        "view": f"{min(xs) - 2:g} {min(ys) - 2:g} {width} {height}",
        "width": width,
        "boxes": boxes,
        "lines": [" ".join(f"{x:g},{y:g}" for x, y in line) for line in lines],
    }


def _wrapped_for_box(text: str) -> list[str]:
    """The text cut to what a box holds: three lines of 18 characters."""
    lines = []
    for paragraph in text.split("\n"):
        lines += textwrap.wrap(paragraph, 18, max_lines=2, placeholder="...")
    return lines[:3]
