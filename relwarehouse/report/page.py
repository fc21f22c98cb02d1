"""The report as one HTML file that needs no network."""

import json
from datetime import date
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath

import jinja2
from markupsafe import Markup

from relwarehouse.report.charts import diagram_drawing, plotly_figure
from relwarehouse.report.content import Content, ranked_figures
from relwarehouse.report.tables import readable_table
from relwarehouse.store.database import Database
from relwarehouse.version import VERSION
from relwarehouse.wording import listed

MOST_FIGURES = 18  # of each analyzer
MOST_ROWS = 200
MOST_SENTENCES = 100


def write_page(db: Database, content: Content, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("relwarehouse.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # A report travels, so it names files without their folders.
    environment.filters |= {
        "listed": listed,
        "whole": "{:,.0f}".format,
        "file_name": lambda source: PureWindowsPath(source).name,
    }
    figures = {
        s.analyzer: [json.loads(text) for text in ranked_figures(db, s.analyzer, MOST_FIGURES + 1)]
        for s in content.sections
    }
    page = environment.get_template("report.html").render(
        content=content,
        figures=figures,
        tables={
            s.analyzer: [readable_table(db, name, MOST_ROWS) for name, shown in s.tables.items() if shown]
            for s in content.sections
        },
        plotly_figure=plotly_figure,
        diagram_drawing=diagram_drawing,
        most_figures=MOST_FIGURES,
        most_sentences=MOST_SENTENCES,
        plotly=Markup(_plotly_script()) if any(figures.values()) else "",
        today=date.today(),
        version=VERSION,
    )
    path.write_text(page, encoding="utf-8")


def _plotly_script() -> str:
    package = find_spec("plotly")  # only its script is wanted, and importing it is slow
    assert package is not None
    assert package.origin is not None
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
