"""Writes the report as one HTML file that works offline, and shows results in a notebook."""

import base64
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from relwarehouse.report.parts.content import ReportContent
from relwarehouse.report.parts.findings import Summary
from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.pictures import svg_image
from relwarehouse.report.parts.rendering import template_environment
from relwarehouse.report.parts.review import Review
from relwarehouse.version import VERSION

_NOTEBOOK_FIGURES = 4


def write_page(content: ReportContent, path: Path) -> None:
    kind = "Quality review" if content.accounts else "Reliability report"
    page = _render("report.html", shown=Review(content), kind=kind, today=date.today(), version=VERSION)
    path.write_text(page, encoding="utf-8")


def notebook_html(summary: Summary, tables: Mapping[str, str], figures: Sequence[Json]) -> str:
    """A summary with its tables (as HTML, by name) and the first of its figures, for a notebook's output cell."""
    # As images, the figures need no script, and stay in a notebook that is not trusted.
    images = [
        (figure["title"], base64.b64encode(svg_image(figure).encode()).decode())
        for figure in figures[:_NOTEBOOK_FIGURES]
    ]
    return _render(
        "notebook.html",
        summary=summary,
        tables={name: Markup(table) for name, table in tables.items()},
        images=images,
        more_figures=len(figures) - len(images),
    )


def _render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    return template_environment(jinja2.PackageLoader("relwarehouse.report"))
