"""The report as one HTML file that needs no network."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath

import jinja2
from markupsafe import Markup

from relwarehouse.report.parts.charts import diagram_drawing, plotly_figure
from relwarehouse.report.parts.content import Content, ranked_figures
from relwarehouse.report.parts.findings import Summary
from relwarehouse.report.parts.tables import readable_table
from relwarehouse.store.database import Database
from relwarehouse.version import VERSION
from relwarehouse.wording import listed

MOST_FIGURES = 12  # of each analyzer
MOST_CARDS = 9  # of models, and of components
MOST_ROWS = 100
MOST_SENTENCES = 100


def write_page(db: Database, content: Content, path: Path) -> None:
    figures, tables = {}, {}
    for section in content.sections:
        figures[section.analyzer] = ranked_figures(db, section, MOST_FIGURES + 1)
        tables[section.analyzer] = [
            readable_table(db, name, MOST_ROWS, section.only_run) for name, shown in section.tables.items() if shown
        ]
    page = _render("report.html", any(figures.values()), content=content, figures=figures, tables=tables)
    path.write_text(page, encoding="utf-8")


def notebook_html(summary: Summary, tables: Mapping[str, str], figures: Sequence[str]) -> str:
    """`tables` are HTML already. The charts go in a frame, so that their script and styles stay out of the notebook."""
    frame = _render("frame.html", True, figures=[json.loads(text) for text in figures]) if figures else ""
    safe = {name: Markup(table) for name, table in tables.items()}
    return _render("notebook.html", False, summary=summary, tables=safe, frame=frame, rows=-(-len(figures) // 2))


def _render(template: str, has_charts: bool, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("relwarehouse.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "listed": listed,
        "unlabelled": _unlabelled,
        "whole": "{:,.0f}".format,
        "file_name": lambda source: PureWindowsPath(source).name,  # a report travels, so it names no folders
    }
    environment.globals |= {
        "plotly_figure": plotly_figure,
        "diagram_drawing": diagram_drawing,
        "most_figures": MOST_FIGURES,
        "most_sentences": MOST_SENTENCES,
        "most_cards": MOST_CARDS,
    }
    plotly = Markup(_plotly_script()) if has_charts else ""
    return environment.get_template(template).render(plotly=plotly, today=date.today(), version=VERSION, **values)


def _unlabelled(text: str, label: str) -> str:
    """A finding under a heading that names its group already."""
    rest = text.removeprefix(f"{label}: ")
    return text if rest == text else rest[:1].upper() + rest[1:]


def _plotly_script() -> str:
    package = find_spec("plotly")  # only its script is wanted, and importing it is slow
    assert package is not None
    assert package.origin is not None
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
