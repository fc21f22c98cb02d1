"""Writes the report as one HTML file that works offline, and shows results in a notebook."""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import jinja2
from markupsafe import Markup

from relwarehouse.report.parts.content import ReportContent, ranked_figures
from relwarehouse.report.parts.findings import Summary
from relwarehouse.report.parts.rendering import plotly_script, template_environment
from relwarehouse.report.parts.tables import readable_table
from relwarehouse.store.database import Database
from relwarehouse.version import VERSION

_MOST_FIGURES = 12  # for each analyzer
_MOST_CARDS = 9  # for the models, and again for the components
_MOST_ROWS = 100  # in each table


def write_page(db: Database, content: ReportContent, path: Path) -> None:
    figures, tables = {}, {}
    for section in content.sections:
        # One figure more than the page shows lets it say that some were left out.
        figures[section.analyzer] = ranked_figures(db, section, _MOST_FIGURES + 1)
        tables[section.analyzer] = [
            readable_table(db, name, _MOST_ROWS, section.only_run)
            for name, is_printed in section.tables.items()
            if is_printed
        ]
    page = _render(
        "report.html",
        content=content,
        figures=figures,
        tables=tables,
        plotly=plotly_script() if any(figures.values()) else "",
        most_figures=_MOST_FIGURES,
        most_cards=_MOST_CARDS,
        most_rows=_MOST_ROWS,
        today=date.today(),
        version=VERSION,
    )
    path.write_text(page, encoding="utf-8")


def notebook_html(summary: Summary, tables: Mapping[str, str], figures: Sequence[str]) -> str:
    """A summary with its tables (as HTML, by name) and its figures (as stored JSON), for a notebook's output cell."""
    frame = ""
    if figures:  # an iframe keeps the charts' script and styles out of the notebook
        frame = _render("frame.html", figures=[json.loads(text) for text in figures], plotly=plotly_script())
    return _render(
        "notebook.html",
        summary=summary,
        tables={name: Markup(table) for name, table in tables.items()},
        frame=frame,
        figure_rows=math.ceil(len(figures) / 2),
    )


def _render(template: str, **values: object) -> str:
    environment = template_environment(jinja2.PackageLoader("relwarehouse.report"))
    return environment.get_template(template).render(**values)
