"""Charts as plain data. The report draws them."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

Scale = Literal["linear", "log", "percent", "category", "date", "weibull", "normal"]
Style = Literal["line", "dashed", "steps", "points", "bars"]


@dataclass(frozen=True)
class Axis:
    """`percent`, `weibull` and `normal` take shares from 0 to 1; the last two are probability paper."""

    title: str
    scale: Scale = "linear"


@dataclass(frozen=True)
class Series:
    """With `lower` and `upper`, a band is drawn around it."""

    name: str
    x: Iterable[object]
    y: Iterable[float]
    style: Style = "line"
    lower: Iterable[float] | None = None
    upper: Iterable[float] | None = None
    on_right_axis: bool = False


@dataclass(frozen=True)
class Figure:
    """The report shows an analyzer's figures by falling `rank`, and only the first few if there are many."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    right: Axis | None = None
    caption: str = ""
    rank: float = 0


def to_json(figure: Figure) -> str:
    axes = {name: vars(axis) for name in ("x", "y", "right") if (axis := getattr(figure, name))}
    if any(axis["scale"] not in get_args(Scale) for axis in axes.values()):
        raise ValueError(f"a scale of the figure {figure.title!r} is not one of {', '.join(get_args(Scale))}")
    series = [_series(series, figure.x.scale in ("category", "date")) for series in figure.series]
    return json.dumps({"title": str(figure.title), "caption": str(figure.caption), **axes, "series": series})


def _series(series: Series, x_is_text: bool) -> dict[str, object]:
    if series.style not in get_args(Style):
        raise ValueError(f"the style of the series {series.name!r} is not one of {', '.join(get_args(Style))}")
    columns: dict[str, Sequence[object]] = {"x": [str(x) for x in series.x] if x_is_text else _rounded(series.x)}
    columns |= {
        name: _rounded(values) for name in ("y", "lower", "upper") if (values := getattr(series, name)) is not None
    }
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError(f"the series {series.name!r} has columns of different lengths")
    return {"name": str(series.name), "style": series.style, "on_right_axis": series.on_right_axis, **columns}


def _rounded(values: Iterable[object]) -> list[float | None]:
    numbers = (math.nan if value is None else float(value) for value in values)  # type: ignore[arg-type]
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in numbers]
