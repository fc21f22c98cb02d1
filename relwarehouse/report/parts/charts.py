"""Turns a stored figure into what Plotly draws."""

import html
import math
import textwrap
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

from relwarehouse.wording import number, percent

Json = dict[str, Any]

# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_CELL_WIDTH, _CELL_HEIGHT = 150, 68
_POINTS = "#30363d"
_PAPERS: dict[str, Callable[[float], float]] = {
    "weibull": lambda share: math.log(-math.log1p(-share)),
    "normal": NormalDist().inv_cdf,
}
_SMALL_SHARES = [digit * 10.0**power for power in range(-12, 0) for digit in (1, 2, 5)]
_PAPER_TICKS = [*_SMALL_SHARES, 0.9, 0.99, 0.999]


def plotly_figure(figure: Json) -> Json:
    layout: Json = {
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#30363d"},
        "legend": {
            "orientation": "h",
            "yanchor": "bottom",
            "y": 1.02,
            "x": 0,
            "font": {"size": 11},
            "tracegroupgap": 0,
        },
        "showlegend": 1 < len(figure["series"]) <= 8,
        "hovermode": "closest",
        "xaxis": _axis(figure["x"], [x for series in figure["series"] for x in series["x"]]),
        "yaxis": _axis(figure["y"], _heights(figure)),
    }
    if "right" in figure:
        layout["yaxis2"] = _axis(figure["right"], []) | {
            "overlaying": "y",
            "side": "right",
            "showgrid": False,
            "rangemode": "tozero",
            "tickmode": "auto",
        }
    traces = []
    has_lines = any(series["style"] != "points" for series in figure["series"])
    coloured = 0
    for place, series in enumerate(figure["series"]):
        is_data = place == 0 and has_lines and series["style"] == "points"
        colour = _POINTS if is_data else _COLOURS[coloured % len(_COLOURS)]
        traces += _traces(
            series, figure, _shade(place / max(len(figure["series"]) - 1, 1)) if figure["ordered"] else colour
        )
        coloured += not is_data
    return {"data": traces, "layout": layout}


def _shade(depth: float) -> str:
    return "#" + bytes(round(pale + depth * (dark - pale)) for pale, dark in ((175, 0), (215, 45), (240, 100))).hex()


def _plain(text: str) -> str:
    return html.escape(text, quote=False)  # Plotly reads tags in its labels


def _heights(figure: Json) -> list[Any]:
    """What the vertical axis must hold. Rival lines may leave the paper."""
    return [y for series in figure["series"] if series["style"] != "dashed" for y in series["y"]]


def _on_paper(values: list[Any], scale: str) -> list[Any]:
    if scale in _PAPERS:
        return [None if v is None else round(_PAPERS[scale](min(max(v, 1e-15), 1 - 1e-7)), 5) for v in values]
    return [_plain(value) for value in values] if scale == "category" else values


def _axis(axis: Json, values: list[Any]) -> Json:
    scale = axis["scale"]
    drawn: Json = {
        "title": {"text": _plain(axis["title"]), "standoff": 8},
        "type": scale if scale in ("log", "category", "date") else "linear",
        "automargin": True,
        "zeroline": False,
        "gridcolor": "#e6e9ed",
        "exponentformat": "none",
        "separatethousands": True,
    }
    known = [value for value in values if isinstance(value, float | int) and value > 0]
    if scale == "percent":
        drawn["tickformat"] = ".4~p"
    elif scale == "log" and known:
        powers = range(math.floor(math.log10(min(known))), math.ceil(math.log10(max(known))) + 1)
        digits = (1, 2, 5) if len(powers) <= 5 else (1,)
        ticks = [digit * 10.0**power for power in powers for digit in digits]
        drawn |= {"tickvals": ticks, "ticktext": [number(tick) for tick in ticks]}
    elif scale in _PAPERS and known:
        low, high = _on_paper([min(known), max(known)], scale)
        margin = max(0.08 * (high - low), 0.3)
        ticks = _PAPER_TICKS if max(known) / min(known) < 2000 else [*_SMALL_SHARES[::3], 0.5, 0.9, 0.999]
        drawn |= {
            "tickvals": _on_paper(ticks, scale),
            "ticktext": [percent(tick) for tick in ticks],
            "range": [low - margin, high + margin],
        }
    return drawn


def _traces(series: Json, figure: Json, colour: str) -> list[Json]:
    is_right = series["on_right_axis"] and "right" in figure
    scale, style = figure["right" if is_right else "y"]["scale"], series["style"]
    shape = "hv" if style == "steps" else "linear"
    common = {
        "x": _on_paper(series["x"], figure["x"]["scale"]),
        "yaxis": "y2" if is_right else "y",
        "legendgroup": _plain(series["name"]),
    }
    trace: Json = common | {"name": _plain(series["name"]), "y": _on_paper(series["y"], scale)}
    if scale in _PAPERS:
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
    lower, upper = _on_paper(series["lower"], scale), _on_paper(series["upper"], scale)
    if style in ("bars", "points"):
        arms = [
            [None if None in pair else abs(pair[0] - pair[1]) for pair in zip(bound, trace["y"], strict=True)]
            for bound in (upper, lower)
        ]
        return [trace | {"error_y": {"array": arms[0], "arrayminus": arms[1], "color": _POINTS, "thickness": 1}}]
    edge = common | {"mode": "lines", "line": {"width": 0, "shape": shape}, "showlegend": False, "hoverinfo": "skip"}
    red, green, blue = bytes.fromhex(colour[1:])
    return [
        edge | {"y": lower},
        edge | {"y": upper, "fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.18)"},
        trace,
    ]


def diagram_drawing(diagram: Json) -> Json:
    """A stored diagram in pixels."""
    lines = [[(x * _CELL_WIDTH, y * _CELL_HEIGHT) for x, y in line] for line in diagram["lines"]]
    boxes: list[Json] = [
        {
            "text": text,
            "x": x * _CELL_WIDTH,
            "y": y * _CELL_HEIGHT,
            "lines": [
                piece for line in text.split("\n") for piece in textwrap.wrap(line, 18, max_lines=2, placeholder="...")
            ][:3],
        }
        for text, x, y in diagram["boxes"]
    ]
    corners = [
        (box["x"] + side * _CELL_WIDTH / 2, box["y"] + side * _CELL_HEIGHT / 2) for box in boxes for side in (-1, 1)
    ]
    xs, ys = zip(*corners, *(point for line in lines for point in line), strict=True) if boxes else ((0,), (0,))
    width, height = round(max(xs) - min(xs)) + 4, round(max(ys) - min(ys)) + 4
    return {
        "view": f"{min(xs) - 2:g} {min(ys) - 2:g} {width} {height}",
        "width": width,
        "boxes": boxes,
        "lines": [" ".join(f"{x:g},{y:g}" for x, y in line) for line in lines],
    }
